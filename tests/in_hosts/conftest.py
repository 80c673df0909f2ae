import functools

import pytest

import ccwp_fmu
from ccwp_fmu.engine.toolchain import CompilerError, find_compiler


@pytest.fixture(scope="session")
def compiler(missing):
    """The native FMU needs one, and so does the Python FMU in a host that is not Python."""
    try:
        find_compiler()
    except CompilerError as error:
        missing(str(error))


@pytest.fixture(scope="session", params=[False, True], ids=["python", "native"])
def native(request, compiler):
    return request.param


@pytest.fixture(scope="session")
def fmu(tmp_path_factory, native):
    """Gives the FMU of a part of the paper's plant."""

    @functools.cache
    def exported(part="plant"):
        path = tmp_path_factory.mktemp("fmu") / f"{part}.fmu"
        return ccwp_fmu.export(ccwp_fmu.load_plant("paper"), path, part, native=native)

    return exported
