"""Input past a limit is refused at once, under a cap on memory and CPU time."""

import json
import os
import subprocess
import sys
import zipfile

import pytest

from ccwp_fmu.core import limits

CAPPED = """
import json, resource, sys
from ccwp_fmu.core.errors import UserError
from ccwp_fmu.plants import load_plant
from ccwp_fmu.scenario import ScenarioOptions, build_scenario
import openpyxl

load_plant("paper")
in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 300_000_000,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
for options in json.loads(sys.argv[1]):
    try:
        build_scenario(load_plant(options.pop("plant", "paper")), ScenarioOptions(**options))
        print("accepted")
    except UserError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_past_each_limit(write, tmp_path):
    large = write("")
    os.truncate(large, limits.MAX_DATA_FILE_BYTES + 1)
    packed = tmp_path / "packed.xlsx"
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", "0")
        archive.filelist[0].file_size = limits.MAX_UNPACKED_XLSX_BYTES + 1  # zipfile never unpacks more than is stated
    wide = "time" + ",x" * 1000 + "\n" + "0,1\n" * (limits.MAX_TABLE_CELLS // 1000)
    large_idf = f"[[chiller]]\nidf = '{large.name}'\nmodel = 'any'"
    many = "[[chiller]]\nnominal_capacity = 500\ncount = 1000\n" * 1000
    cases = [
        ({"plant": str(large)}, "larger than the limit of 10 MB"),
        ({"plant": str(write(large_idf, ".toml"))}, "larger than the limit of 200 MB"),
        ({"plant": str(write(many, ".toml"))}, "1,000,000 chillers, and the limit is 1,000"),
        ({"load": str(large)}, "larger than the limit of 1,000 MB"),
        ({"weather": str(large)}, "larger than the limit of 1,000 MB"),
        ({"load": str(packed)}, "unpacks to more than the limit"),
        ({"load": str(write("\n" * (limits.MAX_TABLE_ROWS + 1)))}, "past the limit of 20,000,000 rows"),
        ({"load": str(write(wide))}, "500,000,000 cells"),
        ({"load": str(write("1," * 3_000_000))}, "has a line of over"),
        ({"days": 200, "step": 1}, "10,000,000 steps"),
        ({"days": 1e300}, "10,000,000 steps"),
    ]
    command = [sys.executable, "-c", CAPPED, json.dumps([{"weather": "synthetic"} | each for each, _ in cases])]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert done.returncode == 0, done.stderr
    for (_, words), message in zip(cases, done.stdout.splitlines(), strict=True):
        assert words in message
