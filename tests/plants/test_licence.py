"""EnergyPlus's notice goes wherever the catalogue goes."""

import tomllib
import zipfile

from ccwp_fmu import export, load_plant
from tests.hosts import ROOT

NOTICE = "ccwp_fmu/model/equipment/chiller/parts/EnergyPlus-LICENSE.txt"


def test_the_wheel_declares_it():
    assert NOTICE in tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["license-files"]


def test_an_fmu_with_the_catalogue_has_it(tmp_path):
    with zipfile.ZipFile(export(load_plant("physical"), tmp_path / "plant.fmu")) as fmu:
        assert any(name.endswith("parts/catalogue_data.py") for name in fmu.namelist())
        words = fmu.read("documentation/licenses/EnergyPlus.txt").split()
    assert words == (ROOT / NOTICE).read_bytes().split() and words[:2] == [b"EnergyPlus,", b"Copyright"]
