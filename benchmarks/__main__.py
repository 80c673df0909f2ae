"""`python -m benchmarks [TOPIC ...]` prints a table of figures, and exits 1 if one misses its target."""

import argparse
import importlib
import pkgutil
import sys
from pathlib import Path

from .figures import Figure

FOLDER = Path(__file__).parent


def topics() -> list[str]:
    modules = (module.name for module in pkgutil.iter_modules([str(FOLDER)]) if not module.ispkg)
    return [name for name in modules if "\ndef measure(" in (FOLDER / f"{name}.py").read_text(encoding="utf-8")]


def row(topic: str, figure: Figure) -> str:
    bounds = (("at least", figure.at_least), ("at most", figure.at_most))
    target = ", ".join(f"{word} {bound:,g}" for word, bound in bounds if bound is not None)
    value = f"{figure.value:,.0f}" if abs(figure.value) >= 100 else f"{figure.value:.3g}"
    return f"| {topic} | {figure.measure} | {value}{'' if figure.met else ' (missed)'} | {target} | {figure.detail} |"


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("topic", nargs="*", help=f"of {', '.join(topics())}; all if left out")
    chosen = parser.parse_args().topic or topics()
    if unknown := set(chosen) - set(topics()):
        parser.error(f"no topic {', '.join(sorted(unknown))}; choose from {', '.join(topics())}")
    print("| Topic | Measure | Measured | Target | Detail |\n|---|---|---|---|---|")
    met = True
    for topic in chosen:
        for figure in importlib.import_module(f"benchmarks.{topic}").measure():
            print(row(topic, figure), flush=True)
            met &= figure.met
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
