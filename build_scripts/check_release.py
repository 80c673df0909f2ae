"""Build the wheel into dist/. Then check that it, and an install from git, each do the main job from another folder."""

import json
import shutil
import subprocess
import tempfile
from pathlib import Path

from bootstrap import ROOT, pip_install, python_of


def check(environment: Path, *commands: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for command in ("run", *commands):
            program = Path(python_of(environment)).with_name("ccwp-fmu")
            subprocess.run([program, *command.split()], cwd=folder, check=True, stdout=subprocess.DEVNULL)
        summary = json.loads(Path(folder, "results", "summary.json").read_text(encoding="utf-8"))
        if not (summary["cooling_delivered_kwh"] > 0 and Path(folder, "results", "report.html").is_file()):
            raise SystemExit(f"The run from {environment.name} gave no results.")
    print(f"{environment.name}: ran {', '.join(('run', *commands))}; plant COP {summary['plant_cop']:.2f}", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        from_git, from_wheel, built = (Path(scratch, name) for name in ("from-git", "from-wheel", "built"))
        pip_install(from_git, f"git+{ROOT.as_uri()}")
        check(from_git)

        pip_install(from_wheel, "build")
        subprocess.run(
            [python_of(from_wheel), "-m", "build", "--outdir", built, ROOT], check=True, stdout=subprocess.DEVNULL
        )
        pip_install(from_wheel, str(next(built.glob("*.whl"))))
        check(from_wheel, "new mine.toml", "build mine.toml --native", "ssp -o plant.ssp", "verify")
        shutil.copytree(built, ROOT / "dist", dirs_exist_ok=True)


if __name__ == "__main__":
    main()
