"""Arguments and flags that several commands share."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from ..errors import UserError

PlantArgument = Annotated[str, typer.Argument(metavar="PLANT", help="paper, physical, or a plant file.")]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the results.")]
Native = Annotated[bool, typer.Option("--native", help="Use a compiled FMU, which needs no Python.")]
Units = Annotated[str, typer.Option("--units", metavar="UNITS", help="engineering (degC, kW, kWh) or si (K, W, J).")]
Part = Annotated[
    str, typer.Option("--part", metavar="PART", help="plant, controller, controlled, chiller1, tower1, and so on.")
]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Set a parameter of the plant or the controller. Repeatable."),
]
ControllerOption = Annotated[
    str | None,
    typer.Option("--controller", metavar="MODULE:CLASS", help="Your own controller, in place of the built-in rules."),
]
Commands = Annotated[
    Path | None, typer.Option("--commands", metavar="FILE", help="A table of commands, in place of a controller.")
]


def assignments(settings: list[str] | None) -> dict[str, str]:
    """The names and values of the --set flags."""
    pairs = {}
    for setting in settings or ():
        name, equals, value = setting.partition("=")
        if not equals:
            raise UserError(f"--set {setting} has no value. Write NAME=VALUE, such as --set strict=true.")
        pairs[name.strip()] = value
    return pairs


def command_line() -> str:
    return shlex.join(["ccwp-fmu", *sys.argv[1:]])
