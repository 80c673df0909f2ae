"""Results folders for the tests of the pages, and ways to read a page."""

import base64
import html
import json
import math
import re

import numpy as np
import pandas as pd

from ccwp_fmu.plants.load import parse_plant
from ccwp_fmu.scenario import Source
from ccwp_fmu.study.loop import ClosedLoop

HOSTILE = '</script><script>window.ran=1</script><img src=x onerror=window.ran=1> "Café" l\'été & {{7*7}}'
ZONES = [HOSTILE, "North, 1st floor]", "two\nlines"]

AWKWARD_PLANT = f"""
name = {json.dumps(HOSTILE)}
[[coil]]
max_flow = 30
[[coil]]
external = true
max_flow = 20
[[chiller]]
model = "Carrier 19XR 823kW/6.28COP/Vanes"
count = 2
"""


class Careless:
    """Asks for too much air in the second hour, and starves both condensers in the fourth."""

    def __init__(self, plant):
        self.time = 0.0

    def step(self, observation, h):
        hour, self.time = self.time // 3600, self.time + h
        flow = 4.0 if hour == 3 else 47.0
        commands = {"coil[1].flow": 30.0, "tower[1].air_flow_ratio": 1.5 if hour == 1 else 1.0}
        for number in (1, 2):
            commands |= {f"chiller[{number}].condenser_flow": flow, f"tower[{number}].water_flow": flow}
        return commands


def write_awkward(folder, zones=ZONES):
    """Six hours in uneven steps, over the end of daylight saving: 01:00 to 02:00 comes twice."""
    folder.mkdir(parents=True)
    start = pd.Timestamp("2016-11-06 00:00", tz="America/Los_Angeles")
    columns = [f"zone[{name}].temperature" for name in zones]
    given = {"price": 0.1, "wet_bulb": 24, "coil[1].load": 600, "coil[2].flow": 10}
    parameters = {"chiller[1].max_condenser_return_temperature": 38, "coil[1].max_return_temperature": 13}
    with ClosedLoop(
        parse_plant(AWKWARD_PLANT), folder, start, controller=Careless, parameters=parameters, extra_columns=columns
    ) as loop:
        for h in [60.0, 240.0, 600.0] * 24:
            temperatures = [22 + index / len(zones) + math.sin(loop.time / 5000) for index in range(len(zones))]
            loop.step(given | {"coil[2].external_return_temperature": 14}, h, None, temperatures)
        loop.finish({"command": HOSTILE, HOSTILE: HOSTILE}, [Source("load", False, HOSTILE)], [HOSTILE])
    return folder


def visible_text(path):
    page = re.sub(r"<(script|style).*?</\1>", "", path.read_text(encoding="utf-8"), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def plot_data(path):
    data = json.loads(re.search(r'id="plot-data">(.*?)</script>', path.read_text(encoding="utf-8"))[1])
    for run in data["runs"]:
        run["time"] = np.frombuffer(base64.b64decode(run["time"]), "<f8")
        run["series"] = {key: np.frombuffer(base64.b64decode(text), "<f4") for key, text in run["series"].items()}
    data["panels"] = {panel["name"]: panel["lines"] for panel in data["panels"]}
    return data
