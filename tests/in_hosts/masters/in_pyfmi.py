"""Runs the job in JOB.json in PyFMI, and adds what came out to that file. The project is not installed here."""

import json
import sys
from pathlib import Path

from pyfmi import load_fmu

job = json.loads(Path(sys.argv[1]).read_text())
model = load_fmu(job["fmu"], log_level=3)
for name, value in job["parameters"].items():
    model.set(name, value)
model.setup_experiment(start_time=0)
model.initialize()

rows = []
for index, inputs in enumerate(job["inputs"]):
    # A step that is taken back must leave no trace.
    before = model.get_fmu_state()
    model.do_step(index * job["step"], 7200)
    model.set_fmu_state(before)
    model.free_fmu_state(before)

    for name, value in inputs.items():
        model.set(name, value)
    if model.do_step(index * job["step"], job["step"]):
        print(*model.get_log(), sep="\n")
        sys.exit(3)
    rows.append({name: model.get(name).item() for name in job["outputs"]})
model.terminate()
Path(sys.argv[1]).write_text(json.dumps(job | {"rows": rows}))
