"""Runs the job in JOB.json in libcosimpy, and adds what came out to that file."""

import json
import sys
from pathlib import Path

from libcosimpy.CosimEnums import CosimVariableType
from libcosimpy.CosimExecution import CosimExecution
from libcosimpy.CosimManipulator import CosimManipulator
from libcosimpy.CosimObserver import CosimObserver
from libcosimpy.CosimSlave import CosimLocalSlave

job = json.loads(Path(sys.argv[1]).read_text())
execution = CosimExecution.from_step_size(job["step"] * 1e9)
slave = CosimLocalSlave(fmu_path=job["fmu"], instance_name="unit")
unit = execution.add_local_slave(slave)
variables = {each.name.decode(): each for each in execution.slave_variables(unit)}
observer, manipulator = CosimObserver.create_last_value(), CosimManipulator.create_override()
execution.add_observer(observer)
execution.add_manipulator(manipulator)


def typed(name, owner, method):
    """libcosimpy has a method for each type of variable."""
    return getattr(owner, method.format(CosimVariableType(variables[name].type).name.lower()))


for name, value in job["parameters"].items():
    typed(name, execution, "{}_initial_value")(unit, variables[name].reference, value)

rows = []
for inputs in job["inputs"]:
    for name, value in inputs.items():
        typed(name, manipulator, "slave_{}_values")(unit, [variables[name].reference], [value])
    if not execution.step():
        sys.exit(3)
    rows.append(
        {name: typed(name, observer, "last_{}_values")(unit, [variables[name].reference])[0] for name in job["outputs"]}
    )
Path(sys.argv[1]).write_text(json.dumps(job | {"rows": rows}))
