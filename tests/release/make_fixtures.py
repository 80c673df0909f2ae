"""Make a release's fixtures with that release's code. From the project's root:

    git worktree add ../release 4fee9ef
    python -m tests.release.make_fixtures 4fee9ef ../release

The fixtures stand for what users hold, so make them again only to add a case, and never with later code.
Further arguments, such as make_rarer, choose the groups to make.
"""

import dataclasses
import gzip
import json
import pickle
import sys
import tempfile
from importlib import import_module
from pathlib import Path

if __name__ == "__main__":
    RELEASE, CHECKOUT = sys.argv[1], Path(sys.argv[2]).resolve()
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(CHECKOUT))
    for package in ("ccwp_fmu", "modelDescription_templates"):
        import_module(package)
    del sys.path[0]  # the checkout's tests must not hide these

import ccwp_fmu
from tests.public_names import public_names
from tests.release import interface, rarer, stored, trajectories, written
from tests.release.pins import FIRST, FROZEN, HERE, PLANTS, plant_named


def write(name, content):
    for private in (CHECKOUT, Path.cwd(), tempfile.gettempdir()):
        assert str(private).encode() not in content, f"{name} holds the path {private}"
    path = HERE / "fixtures" / RELEASE / f"{name.replace(' ', '_')}.gz"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(gzip.compress(content, mtime=0))


def write_json(name, value):
    write(f"{name}.json", json.dumps(value, separators=(",", ":")).encode())


def write_pickle(name, value):
    write(f"{name}.pickle", pickle.dumps(value))
    return value


def make_interface(scratch):
    cases = [(name, part, "engineering") for name in PLANTS[RELEASE] for part in interface.parts(name)]
    cases += [(name, part, "si") for name in PLANTS[RELEASE] for part in ("plant", "controlled")]
    write_json("variables", {" ".join(case): interface.variables(*case, scratch()) for case in cases})
    if RELEASE == FIRST:  # the next release's manual shows all else that this one's did
        return
    page = CHECKOUT / "docs" / "api.md"  # of 4fee9ef
    names = interface.documented_names(page.read_text(encoding="utf-8")) if page.exists() else public_names(CHECKOUT)
    write_json("names", {name: interface.parameters(name) if called else None for name, called in names.items()})
    write_json("keys", interface.documented_keys())
    write_json("flags", interface.flags())
    write_json("environments", {name: interface.environment_names(name) for name in interface.ENVIRONMENTS})


def make_trajectories(scratch):
    cases = {case: trajectories.stepped(case) for case in trajectories.STEPPED}
    write_json("trajectories", cases | {name: trajectories.run_commands(name, scratch()) for name in FROZEN})


def make_stored(scratch):
    held, sequels = {}, {}
    for case in stored.CASES[RELEASE]:
        with stored.fmu(case, False, scratch()) as unit:  # a native FMU writes the same bytes
            write(f"{case}.state", bytes(stored.begin(unit.start(stored.PARAMETERS), case).save()))
            sequels[f"{case} fmu"] = stored.go_on(unit, case)
        simulator = write_pickle(f"{case} simulator", stored.simulator(case))
        batch = write_pickle(f"{case} batch", stored.batch(case))
        write_pickle(f"{case} saved", batch.save())
        for name, stepped in (("simulator", simulator), ("batch", batch)):
            held[f"{case} {name}"] = stored.held(stepped)
            sequels[f"{case} {name}"] = stored.go_on(stepped, case)
    write_json("sequels", {name: each for name, each in sequels.items() if name.startswith("physical plant ")})
    for plant in ("physical", "detailed")[: 1 + (RELEASE != FIRST)]:
        for name in ("rule_based_controller", "policy_controller"):
            stored.control_a_day(controller := getattr(stored, name)(plant), plant, scratch())
            write_pickle(f"{plant} {name}", controller)
    for name in stored.environments(RELEASE):
        held[name] = stored.as_lists(write_pickle(name, stored.environment(name, scratch())).variables)
    write_json("held", held)
    plants = write_pickle("plants", {name: plant_named(name) for name in PLANTS[RELEASE]})
    write_json("plants", {name: dataclasses.asdict(plant) for name, plant in plants.items()})
    write_pickle("scenario_options", stored.scenario_options())


def make_rarer(scratch):
    if held := rarer.make(RELEASE, scratch(), write_pickle):
        write_json("rarer", held)


def make_written(scratch):
    written.write_inputs(RELEASE, folder := scratch())
    for line in written.COMMANDS[RELEASE]:
        written.command(line, folder)
    write_json("written", written.collected(folder))


if __name__ == "__main__":
    assert Path(ccwp_fmu.__file__).is_relative_to(CHECKOUT), f"{CHECKOUT} is not a checkout of the project"
    with tempfile.TemporaryDirectory() as root:
        for make in (make_interface, make_trajectories, make_stored, make_rarer, make_written):
            if sys.argv[3:] and make.__name__ not in sys.argv[3:]:
                continue
            print(make.__name__, flush=True)
            make(lambda: Path(tempfile.mkdtemp(dir=root)))
