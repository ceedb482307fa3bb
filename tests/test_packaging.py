"""The wheel is whole: it runs away from the checkout, beside a user's own tasks.py and flows/."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[1]


def test_the_wheel_runs_a_study_in_a_folder_with_clashing_names(tmp_path, reference):
    wheel = next(WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"]))
    site, work = tmp_path / "site", tmp_path / "work"
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)
    packages = {path.name for path in site.iterdir() if path.suffix != ".dist-info"}
    assert packages == {"rexlib", "rex_tasks", "rex_flows", "rex_data"}

    (work / "flows").mkdir(parents=True)
    for name in ("tasks.py", "flows/__init__.py", "data.py"):
        (work / name).write_text("raise SystemExit('the user code was imported')")
    environment = {**os.environ, "PYTHONPATH": str(site), "PREFECT_HOME": str(tmp_path / "prefect")}
    environment.pop("PREFECT_API_URL", None)

    def python(*arguments):
        command = [sys.executable, *arguments]
        done = subprocess.run(command, cwd=work, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    study = python("-c", "from rexlib import bundled; print(bundled.studies()['us-monetary'])")
    assert Path(study.strip()).is_relative_to(site)
    result = python("-m", "rex_flows", "run", str(reference / "two_targets.toml"), "--json")
    assert (work / json.loads(result)["report"]).read_bytes().startswith(b"%PDF")
