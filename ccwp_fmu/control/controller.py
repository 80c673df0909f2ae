"""The controller as a system."""

from ..core.builder import Builder, Expr
from ..model.records import Plant
from .panel import Panel
from .sequences.price_aware.inputs import RulesWithInputs
from .sequences.price_aware.rules import GivenRules
from .steps.settings import declare_settings


def add_controller(builder: Builder, plant: Plant, *, delayed: bool) -> dict[str, Expr]:
    """Write one step of the controller, and give the commands for that step."""
    panel = Panel(builder, plant, delayed=delayed)
    chain = RulesWithInputs if plant.control and plant.control.supervised else GivenRules
    chain(panel, declare_settings(panel), {}).run()
    return {name: state.next for name, state in panel.held.items()}
