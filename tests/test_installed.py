"""The built wheel, away from the checkout."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parent.parent


def test_the_wheel_holds_every_file_and_solves(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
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
