"""The command line. Each command imports what it needs when it runs, so that --help is instant."""

import atexit
import gc
import signal
import sys

from ..core.claims import protecting_inputs
from ..core.errors import UserError
from ..core.interrupts import interruptible

INTERRUPTED = 130  # the exit code that a shell gives for Ctrl-C


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show is no failure
    # Most objects are the libraries' own, and live to the end. Searching them for cycles took a tenth of a long run.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    try:
        _treat_endings_as_ctrl_c()
        with interruptible((signal.SIGINT, signal.SIGTERM)), protecting_inputs():
            from .commands import app  # late, so that Ctrl-C during the import is handled too

            app(prog_name="ccwp-fmu")
    except UserError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


def _treat_endings_as_ctrl_c() -> None:
    """A command that is killed, or whose terminal closes, then tidies up. Under nohup it goes on."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
        signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGTERM))
