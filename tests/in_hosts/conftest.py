import functools

import pytest

import ccwp_fmu


@pytest.fixture(scope="session", params=[False, True], ids=["python", "native"])
def native(request, compiler):
    """The Python FMU needs the compiler too, for its loader."""
    return request.param


@pytest.fixture(scope="session")
def fmu(tmp_path_factory, native):
    """Gives the FMU of a part of the paper's plant."""

    @functools.cache
    def exported(part="plant"):
        path = tmp_path_factory.mktemp("fmu") / f"{part}.fmu"
        return ccwp_fmu.export(ccwp_fmu.load_plant("paper"), path, part, native=native)

    return exported
