"""Fills a template, and writes it as one file that needs no network."""

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2

from ..core.earlier import Kind
from ..core.files import replacing
from ..version import __version__
from .wording import counted, duration, period, setting, unbroken, unit_text

TEMPLATES = Path(__file__).with_name("templates")

# Okabe and Ito's colours, which stay apart under each common kind of colour blindness. Their yellow is too faint.
BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION = "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"
BLACK, GREY = "#000000", "#808080"
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, BLACK)


def write_page(path: Path, kind: Kind, template: str, context: dict[str, Any], folders: Sequence[Path] = ()) -> Path:
    """`folders` hold further templates, which may extend base.html."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([TEMPLATES, *folders]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {each.__name__: each for each in (counted, duration, period, setting, unbroken, unit_text)}
    pieces = environment.get_template(template).generate(context, plotly=_plotly(), version=__version__)
    # A file name that is not valid Unicode may be part of a command line.
    with replacing(path, kind) as scratch, scratch.open("w", encoding="utf-8", errors="replace", newline="\n") as file:
        file.writelines(pieces)
    return path


def _plotly() -> str:
    """The library's script, without the time that importing its Python half takes."""
    spec = find_spec("plotly")
    assert spec is not None and spec.origin is not None
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
