"""Runs every experiment, and writes the page."""

import platform
import tempfile
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path

from ..core.earlier import VERIFICATION
from ..core.errors import StepError
from ..core.files import check_writable
from ..report.page import write_page
from .bench import Bench
from .chiller import chiller_surfaces, condenser_flow_cut
from .closed_loop import closed_loop
from .effects import added_physics
from .evidence import Claim, Experiment
from .misprints import misprints
from .solvers import against_ipopt
from .tower import tower_surface

PAGE = "verify.html"
EXPERIMENTS = (
    condenser_flow_cut,
    chiller_surfaces,
    tower_surface,
    closed_loop,
    against_ipopt,
    misprints,
    added_physics,
)


@dataclass(frozen=True)
class Outcome:
    experiments: list[Experiment]

    @property
    def counts(self) -> Counter[str]:
        return Counter(claim.verdict for experiment in self.experiments for claim in experiment.claims)

    @property
    def failed(self) -> int:
        return self.counts["FAILS"]

    @property
    def sentence(self) -> str:
        checks = self.counts.total() - self.counts["compared"]
        return f"{self.failed} of {checks} checks failed." if self.failed else f"All {checks} checks passed."


def verify(out: Path, show: Callable[[Experiment], None] = lambda _: None) -> Outcome:
    """Write `out`/verify.html. `show` gets each experiment as it ends."""
    check_writable(Path(out), {PAGE: VERIFICATION})
    outcome = Outcome([])
    with tempfile.TemporaryDirectory(prefix="ccwp-", ignore_cleanup_errors=True) as folder:
        bench = Bench(Path(folder))
        for experiment in EXPERIMENTS:
            outcome.experiments.append(_attempt(experiment, bench))
            show(outcome.experiments[-1])
    context = {
        "outcome": outcome,
        "plots": [asdict(plot) for experiment in outcome.experiments for plot in experiment.plots],
        "libraries": {name: version(name) for name in ("CasADi", "FMPy", "PythonFMU", "NumPy")},
        "python": f"Python {platform.python_version()} on {platform.system()} {platform.machine()}",
    }
    write_page(Path(out) / PAGE, VERIFICATION, PAGE, context, [Path(__file__).with_name("templates")])
    return outcome


def _attempt(experiment: Callable[[Bench], Experiment], bench: Bench) -> Experiment:
    """A step that an FMU refuses is a failed check, and no mistake of the user's."""
    try:
        return experiment(bench)
    except StepError as error:
        claim = Claim("The experiment", "It runs to its end.", str(error), "No step is refused", False)
        return Experiment(experiment.__name__.replace("_", " ").capitalize(), "", [claim])
