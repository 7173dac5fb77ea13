"""The built wheels, away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def built(target, project, folder):
    build = [sys.executable, "-m", "hatchling", "build", "--target", target, "--directory", folder / target]
    subprocess.run(build, cwd=project, check=True, capture_output=True)
    return next((folder / target).iterdir())


@pytest.mark.parametrize("source", ["checkout", "sdist"])
def test_the_thin_client_holds_the_protos(source, tmp_path):
    project = ROOT / "clients/python"
    if source == "sdist":
        shutil.unpack_archive(built("sdist", project, tmp_path), tmp_path / "source", filter="data")
        (project,) = (tmp_path / "source").iterdir()
    with zipfile.ZipFile(built("wheel", project, tmp_path)) as wheel:
        held = {name: wheel.read(name) for name in wheel.namelist() if name.endswith(".proto")}
    protos = list((ROOT / "protos").rglob("*.proto"))
    assert protos
    assert held == {f"plantopt/{proto.relative_to(ROOT).as_posix()}": proto.read_bytes() for proto in protos}


def test_the_wheel_holds_every_file_and_solves(tmp_path):
    with zipfile.ZipFile(built("wheel", ROOT, tmp_path)) as wheel:
        wheel.extractall(tmp_path / "site")
    for package in ("clients/python/plantopt", "kernels/plantopt_kernels", "service/plantopt_service"):
        for path in (ROOT / package).rglob("*.*"):
            if "__pycache__" not in path.parts:
                assert (tmp_path / "site" / path.relative_to((ROOT / package).parent)).exists()

    (tmp_path / "two.fjs").write_text("2 2\n2 1 1 3 1 2 2\n1 1 1 2\n")
    script = "import plantopt.cli.main as m; assert 'site' in m.__file__.split('/'); exit(m.main())"
    words = ["solve", "distributed-scheduling", "two.fjs", "--method", "dispatch", "--time-limit", "2", "--json"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    done = subprocess.run([sys.executable, "-c", script, *words], cwd=tmp_path, env=environment, capture_output=True)
    assert json.loads(done.stdout)["solutions"][0]["report"]["makespan"] == 5, done.stderr

    subprocess.run([sys.executable, "-c", script, "protos", "--out", "api"], cwd=tmp_path, env=environment, check=True)
    for proto in (ROOT / "protos").rglob("*.proto"):
        assert (tmp_path / "api" / proto.relative_to(ROOT / "protos")).read_bytes() == proto.read_bytes()
