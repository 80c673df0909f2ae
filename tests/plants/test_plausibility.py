"""A plant whose flows cannot carry its capacity gets a warning with the cure, and sound plants get none."""

import re

import pytest

from ccwp_fmu import load_plant
from ccwp_fmu.plants.idf import list_chillers
from ccwp_fmu.plants.load import parse_plant
from ccwp_fmu.plants.plausibility import plant_warnings
from tests.hosts import ROOT

CHILLER = "[[chiller]]\nnominal_capacity = 7000\nnominal_cop = 6\ncount = 3\n"
OLD = "format = 1\n" + CHILLER


@pytest.mark.parametrize(
    "source", ["paper", "physical", ROOT / "examples/campus.toml"], ids=["paper", "physical", "campus"]
)
def test_sound_plants_get_none(source):
    assert plant_warnings(load_plant(source)) == []


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (OLD + "nominal_evaporator_flow = 150", r"carries only 6,276 of its 7,000 kW.* 209 kg/s"),
        (OLD + "nominal_evaporator_flow = 190", r"default flow carries only 19,079 of .* 21,000 kW.* 627 kg/s"),
    ],
    ids=lambda value: value[-28:],
)
def test_a_flow_that_is_too_small_gets_one_warning(text, said):
    (warning,) = plant_warnings(parse_plant(text))
    assert re.search(said, warning), warning


@pytest.mark.parametrize("more", ["[economizer]", "[control]\nsetpoint = 14", "[distribution]\ncount = 7"])
def test_the_defaults_of_format_2_get_none(more):
    assert plant_warnings(parse_plant(CHILLER + more)) == []


def test_parameters_count_in_place_of_the_files_values():
    plant = load_plant("physical")
    (warning,) = plant_warnings(plant, {"chiller[2].nominal_capacity": 2500, "strict": 1})
    assert warning.startswith("In chiller[2], the largest evaporator flow carries only 2,112 of its 2,500 kW")


@pytest.mark.slow
def test_published_chillers_that_are_rated_at_a_large_rise(shared_data):
    """From 7 to 15 degC the default coil carries a rise of 8 K, and the largest evaporator flow one of 10 K."""
    path, rises = shared_data / "equipment" / "Chillers.idf", []
    for listed in list_chillers(path):
        if listed.kind == "Chiller:Electric:EIR" and listed.nominal_capacity:
            plant = parse_plant(f"format = 1\n[[chiller]]\nidf = '{path}'\nmodel = '{listed.name}'")
            rises.append(rise := plant.nominal_capacity / (4.184 * plant.chillers[0].nominal_evaporator_flow))
            said = " ".join(each for each in plant_warnings(plant) if "wrong sign" not in each)
            assert ("largest evaporator flow" in said, "default flow" in said) == (rise > 10, 8 < rise <= 10)
            assert bool(said) == (rise > 8)
    assert len(rises) == 160 and max(rises) > 10


def test_the_coil_that_returns_the_warmest_water_bounds_what_a_flow_carries():
    coils = "".join(f"[[coil]]\nmax_return_temperature = {each}\n" for each in (12, 17))
    (warning,) = plant_warnings(parse_plant(f"{OLD}nominal_evaporator_flow = 100\nmax_evaporator_flow = 100\n{coils}"))
    assert "carries only 4,184 of its 7,000 kW" in warning  # 100 kg/s, from 7 to 17 degC
