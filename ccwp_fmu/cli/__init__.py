"""The command line. Each command imports what it needs when it runs, so that --help is instant."""

import signal
import sys
from typing import Annotated

import typer

from ..errors import UserError
from ..version import __version__
from .build import build
from .compare import compare
from .energyplus import energyplus
from .new import new
from .run import run
from .show import show
from .ssp import ssp
from .verify import verify

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (run, build, new, show, compare, ssp, verify, energyplus):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"ccwp-fmu {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """A central chilled water plant as an FMI 2.0 co-simulation unit."""


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show is no failure
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a killed run tidies up, as on Ctrl-C
    try:
        app(prog_name="ccwp-fmu")
    except UserError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
