"""A kind has parts, whose keys are flat keys of its own."""

from dataclasses import asdict, replace

from pytest import approx

from ccwp_fmu.kinds import Eir, ReformulatedEir
from ccwp_fmu.model.declare.equipment import Declared
from ccwp_fmu.model.declare.keys import number
from ccwp_fmu.model.declare.part import Has, Part, parts_of
from ccwp_fmu.plants.load import parse_plant
from ccwp_fmu.plants.tables import plant_from_tables


class Lid(Part):
    width: float

    depth: float = number("Of the lid", "m", 0, 9, default=2.0)
    colour: float = number("Of the lid", "", 0, 9, default=1.0, since=2)
    worked_out: float | None = None


class Box(Declared):
    lid = Has(Lid)

    width: float = number("Of the box", "m", 0, 9)
    colour: float = number("Of the box", "", 0, 9, default=3.0, since=2)


def test_a_record_is_flat_and_its_part_follows_it():
    box = Box(width=1.0, depth=2.0)
    assert {name: key.default for name, key in Box.keys.items() if name != "width"} == {"depth": 2, "colour": 3}
    assert asdict(box) == {"width": 1, "depth": 2, "colour": 3, "worked_out": None}
    assert replace(box, width=5.0).lid == Lid(width=5.0, depth=2.0, colour=3.0)


def test_a_subclass_keeps_the_parts_and_may_change_their_defaults():
    class Held(Eir):
        kind = "held_at_its_edges"
        extrapolation = "hold"

    (chiller,) = parse_plant(
        '[[chiller]]\nkind = "held_at_its_edges"\nnominal_capacity = 9e2\nnominal_cop = 6'
    ).chillers
    assert parts_of(Held) == parts_of(Eir)
    assert float(chiller.planned(7, 45).capacity) == float(chiller.planned(7, 35).capacity)


def test_controllers_plan_with_the_equation_of_a_subclass():
    class Worn(ReformulatedEir):
        kind = "worn"

        def compressor(self, at):
            return super().compressor(at).scaled(capacity=0.5, eir=1)

    sizes = {
        "nominal_capacity": 900,
        "nominal_cop": 6,
        "nominal_condenser_flow": "10000 kg/s",
    }  # so the outlet hardly moves
    plants = (plant_from_tables({"chiller": [{"kind": kind} | sizes]}, "one") for kind in ("reformulated_eir", "worn"))
    new, worn = (each.chillers[0].planned(7, 25) for each in plants)
    assert float(worn.capacity / new.capacity) == approx(0.5, rel=1e-3)
