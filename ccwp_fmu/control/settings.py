"""The controller's parameters."""

from dataclasses import dataclass, replace

from ..builder import Builder, Expr
from ..model.chiller_model import setpoint_input
from ..model.records import Plant
from ..system import Variable


@dataclass(frozen=True)
class Settings:
    period: Expr
    setpoint: Expr
    min_run_time: Expr
    stage_up: Expr
    stage_down: Expr
    return_margin: Expr
    min_condenser_temperature: Expr
    use_storage: Expr = 0
    storage_time: Expr = 1
    price_band: Expr = 0


def declare_settings(builder: Builder, plant: Plant) -> Settings:
    # Colder condenser water than the curves cover saves no compressor power.
    coldest = min((each.condenser_inlet_range or each.eir_curve.y_range or (0, 0))[0] for each in plant.chillers)
    table = {
        "period": ("s", "Time between decisions", 600.0, (1, 86400)),
        "min_run_time": ("s", "Time for which a chiller or a tower stays on once started", 3600.0, (0, 604800)),
        "stage_up": ("1", "Loading of the running equipment above which the next starts", 0.95, (0.1, 1)),
        "stage_down": ("1", "Loading of the others below which a chiller or a tower stops", 0.85, (0.05, 1)),
        "return_margin": ("K", "How far below its limit a coil's return is aimed", 1.0, (0, 10)),
        "min_condenser_temperature": (
            "degC",
            "Tower supply temperature below which the fans slow down",
            min(max(coldest, 5.0), 35.0),
            (0, 40),
        ),
    }
    if plant.storage:
        table |= {
            "storage_time": ("s", "Time in which the tank is filled or emptied for the price", 14400.0, (60, 604800)),
            "price_band": ("1", "Mean deviations above its mean at which a price is dear", 1.0, (0, 10)),
        }
    fields = {
        field: builder.parameter(Variable("control_period" if field == "period" else f"control.{field}", *row))
        for field, row in table.items()
    }
    fields["setpoint"] = builder.parameter(replace(setpoint_input(plant), name="control.setpoint"))
    if plant.storage:
        variable = Variable("control.use_storage", "", "Use the tank; if false it stays idle", 1, kind="boolean")
        fields["use_storage"] = builder.parameter(variable)
    return Settings(**fields)
