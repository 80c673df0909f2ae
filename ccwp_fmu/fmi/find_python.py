"""Run by an FMU's loader, in the interpreter that it is about to embed.

After its mark it prints either two lines, the executable and its shared library, or one line that says what is wrong.
It keeps to syntax that an interpreter which is too old can read.
"""

import os
import sys
import sysconfig

OLDEST = (3, 11)


def answer():  # type: () -> str
    version = sys.version.split()[0]
    if sys.version_info < OLDEST:
        return sys.executable + " is Python " + version + ", which is too old."
    from pathlib import Path

    stem = "libpython" + sysconfig.get_config_var("LDVERSION")
    folders = [Path(sys.base_prefix, "lib"), Path(sysconfig.get_config_var("LIBDIR") or sys.base_prefix)]
    # Debian keeps it in a folder named after the architecture, and conda's settings name only the static library.
    folders += [folder / (sysconfig.get_config_var("MULTIARCH") or "") for folder in folders]
    for library in (folder / (stem + suffix) for folder in folders for suffix in (".so.1.0", ".so")):
        if library.is_file():
            return sys.executable + "\n" + str(library)
    return sys.executable + " has no shared library, which a host needs. Install it (" + stem + " on Debian)."


if __name__ == "__main__":
    os.write(1, b"ccwp-fmu answer\n" + getattr(os, "fsencode", str)(answer()))
