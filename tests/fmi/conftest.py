import functools
import sys
import threading

import fmpy
import pytest

from ccwp_fmu import export, load_plant
from tests.fmi.harness import Unit


@pytest.fixture(scope="session")
def built(tmp_path_factory, request):
    """Gives an FMU's path. Its kind is native, loader, or bare: a PythonFMU unit made with no compiler."""

    @functools.cache
    def build(kind, part="plant", plant="paper", units="engineering"):
        if kind != "native" and sys.platform != "linux":
            pytest.skip("these tests of the PythonFMU unit need Linux")
        with pytest.MonkeyPatch.context() as patch:
            if kind == "bare":
                patch.setenv("CC", "false")
            else:
                request.getfixturevalue("compiler")
            path = tmp_path_factory.mktemp(kind) / "unit.fmu"
            return export(load_plant(plant), path, part, units=units, native=kind == "native")

    return build


@pytest.fixture(scope="session")
def unzipped(built):
    @functools.cache
    def unzip(*arguments, **options):
        path = built(*arguments, **options)
        return fmpy.extract(str(path), path.with_suffix(""))

    return unzip


@pytest.fixture
def instantiate(unzipped):
    instances, unzipping = [], threading.Lock()

    def make(kind, part="plant", plant="paper", units="engineering", **options):
        with unzipping:  # to write over a library that another thread has loaded crashes the process
            folder = unzipped(kind, part, plant, units)
        instances.append(unit := Unit(folder, **options))
        return unit

    yield make
    for instance in instances:
        instance.free()


@pytest.fixture(params=["loader", "native"])
def kind(request):
    return request.param


@pytest.fixture
def make(instantiate, kind):
    """Instances of each kind of FMU in turn."""
    return functools.partial(instantiate, kind)
