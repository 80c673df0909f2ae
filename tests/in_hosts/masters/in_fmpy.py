"""Steps the wired FMUs of JOB.json in FMPy, and adds what came out to that file."""

import json
import sys
from pathlib import Path

import fmpy

job = json.loads(Path(sys.argv[1]).read_text())
units, variables = [], {}
for name, path in job["fmus"].items():
    description = fmpy.read_model_description(path, validate=False)
    unit = fmpy.instantiate_fmu(fmpy.extract(path, Path(name).resolve()), description)
    unit.setupExperiment(startTime=0)
    unit.enterInitializationMode()
    unit.exitInitializationMode()
    units.append(unit)
    variables |= {f"{name}.{each.name}": (unit, [each.valueReference]) for each in description.modelVariables}


def get(name):
    unit, reference = variables[name]
    return unit.getReal(reference)


rows = []
for time in range(0, job["stop_time"], job["step"]):
    for (unit, reference), value in [(variables[end], get(start)) for start, end in job["connections"]]:
        unit.setReal(reference, value)
    for unit in units:
        unit.doStep(time, job["step"])
    rows.append({name: get(name)[0] for name in job["outputs"]})
for unit in units:
    unit.terminate()
    unit.freeInstance()
Path(sys.argv[1]).write_text(json.dumps(job | {"rows": rows}))
