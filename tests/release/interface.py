"""What programs are written against: the FMUs' variables, the Python names, the flags, the keys and the columns."""

import inspect
import pkgutil
import re
import zipfile
from xml.etree import ElementTree

import typer
from typer.testing import CliRunner

import ccwp_fmu
from tests.release.pins import FROZEN, plant_named


def parts(name):
    plant = plant_named(name)
    chillers = [f"chiller{number + 1}" for number in range(len(plant.chillers))]
    towers = [f"tower{number + 1}" for number in range(len(plant.towers))]
    return ["plant", "controller", "controlled", *chillers, *towers]


def variables(name, part, units, folder, native=False):
    """As a host reads them. Start values and bounds follow the defaults, which may be corrected in most plants."""
    with zipfile.ZipFile(ccwp_fmu.export(plant_named(name), folder / "a.fmu", part, units=units, native=native)) as fmu:
        root = ElementTree.fromstring(fmu.read("modelDescription.xml"))
    found = {}
    for each in root.iter("ScalarVariable"):
        facts = {key: each.get(key) for key in ("valueReference", "causality")}
        facts |= {"type": each[0].tag, "unit": each[0].get("unit")}
        if each.get("variability") != "fixed":  # a fixed parameter may become tunable
            facts["variability"] = each.get("variability")
        if name in FROZEN and "start" in each[0].attrib:
            facts["start"] = each[0].get("start") if each[0].tag == "Boolean" else float(each[0].get("start"))
        found[each.get("name")] = facts
    return found


def documented_names(api_reference):
    """Each name in the API reference of 4fee9ef, as `module:name`, and whether the page shows how to call it."""
    names = {}
    for level, name, call in re.findall(r"(?m)^(#{2,4}) `([\w.]+)`\n\n(```python)?", api_reference):
        if level == "##":
            module = name
        else:
            names[f"{module}:{name}"] = bool(call)
    return names


def parameters(name):
    return [
        {
            "name": each.name,
            "kind": each.kind.name,
            "default": None if each.default is each.empty else repr(each.default),
        }
        for each in inspect.signature(pkgutil.resolve_name(name)).parameters.values()
    ]


def documented_keys():
    """The keys under each heading that `ccwp-fmu kinds` prints."""
    from ccwp_fmu.cli.commands import app

    reference = CliRunner().invoke(app, ["kinds"]).output
    sections = re.findall(r"(?ms)^#{2,3} (.*?)$(.*?)(?=^#{2,3} |\Z)", reference)
    return {heading: dict.fromkeys(re.findall(r"(?m)^\| `(\w+)`", body), True) for heading, body in sections}


def flags():
    """For each command, its arguments by position and its options by each of their spellings."""
    from ccwp_fmu.cli.commands import app

    main, commands = typer.main.get_command(app), {}
    for name, command in {"": main, **main.commands}.items():
        table = commands[name] = {}
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        for each in command.params:
            facts = {
                "required": each.required,
                "default": None if each.default in (None, (), []) else str(each.default),
                "repeats": each.multiple or each.nargs == -1,
                "is_switch": getattr(each, "is_flag", False),
            }
            spellings = [f"argument {arguments.index(each) + 1}"] if each in arguments else each.opts
            table |= dict.fromkeys([*spellings, *each.secondary_opts], facts)
    return commands


ENVIRONMENTS = {
    "default": {},
    "forecasts": {"forecast_hours": (1, 4)},
    "equipment": {"actions": "equipment"},
    "direct": {"actions": "direct"},
}


def environment_names(name):
    """A trained policy reads its observations and gives its actions by position."""
    import gymnasium

    env = gymnasium.make("ccwp_fmu.gym:CCWP-v1", **ENVIRONMENTS[name]).unwrapped
    env.reset(seed=0)
    *_, info = env.step(0 * env.action_space.low)
    return {
        "actions": list(env.action_names),
        "observations": list(env.observation_names),
        "info": dict.fromkeys(info, True),
    }
