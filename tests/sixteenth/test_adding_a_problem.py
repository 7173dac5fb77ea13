"""The guide "Add a problem", followed in a copy of the project. `files/` holds all that it tells one to write."""

import json
import os
import shutil
import sys
from pathlib import Path

from tests.deploy.programs import ROOT, run

FILES = Path(__file__).with_name("files")
PACKAGES = ("kernels", "service", "clients/python")


def test_a_new_problem_needs_only_new_files_and_keeps_the_whole_contract(tmp_path):
    for folder in (*PACKAGES, "protos", "scripts", "tests", "docs"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    new = [path.relative_to(FILES) for path in FILES.rglob("*.*") if "__pycache__" not in path.parts]
    assert not [path for path in new if (tmp_path / path).exists() or path.parts[0] == "service"]
    shutil.copytree(FILES, tmp_path, dirs_exist_ok=True)
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
    environment |= {"PYTHONPATH": os.pathsep.join(str(tmp_path / folder) for folder in PACKAGES)}

    def python(*words):
        return run(sys.executable, *words, cwd=tmp_path, env=environment)

    python("scripts/generate_stubs.py")
    environment["PLANTOPT_PROBLEMS"] = "truck-load"
    with (tmp_path / "docs/limits.md").open("a") as page:
        page.write(python("-m", "tests.contract.limits", "truck-load"))
    summary = python("-m", "pytest", "tests/contract", "-q", "-k", "truck and not libreoffice").splitlines()[-1]
    assert int(summary.split()[0]) > 40 and "skipped" not in summary

    command = Path(sys.executable).with_name("plantopt")
    words = ("solve", "truck-load", "--example", "three-crates", "--step-limit", 8, "--time-limit", 200, "--json")
    (solution,) = json.loads(python(command, *words))["solutions"]
    # The pump is worth most for its mass, but leaves no room for the other two.
    assert solution["plan"]["choices"] == [{"crate_id": "shaft"}, {"crate_id": "valve"}]
    assert solution["assessment"]["objectives"][0]["value"] == 900
