"""The client with only what plantopt-client depends on."""

import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
EXTRAS = ["numpy", "matplotlib", "jinja2", "pandas", "xlsxwriter", "python_calamine"]
ABSENT = ["plantopt_service", "plantopt_kernels", *EXTRAS]
SOLVE = ["solve", "distributed-scheduling", "--example", "case1", "--method", "dispatch"]


@pytest.fixture
def thin(tmp_path):
    script = f"import sys; sys.modules.update(dict.fromkeys({ABSENT})); import plantopt.cli.main as m; exit(m.main())"

    def run(*words):
        return subprocess.run([sys.executable, "-c", script, *words], cwd=tmp_path, capture_output=True, text=True)

    return run


def test_it_solves_on_a_server_and_writes_csv(thin, server, tmp_path):
    done = thin(*SOLVE, "--server", server.address, "--out", "answer")
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "answer" / "plan.csv").exists()


@pytest.mark.parametrize("words", [SOLVE, ["serve"], ["bench"]])
def test_it_asks_for_a_server(thin, words):
    done = thin(*words)
    assert done.returncode == 2 and "--server" in done.stderr


@pytest.mark.parametrize("output", ["--picture=a.png", "--report=a.html", "--out=a.xlsx"])
def test_a_missing_extra_is_named_before_the_solve(thin, scripted, output):
    done = thin(*SOLVE, "--server", scripted.address, output)
    assert (done.returncode, scripted.calls) == (2, [])
    assert "install" in done.stderr and "Traceback" not in done.stderr


def test_the_two_packages_agree():
    whole, client = (
        tomllib.loads((folder / "pyproject.toml").read_text())["project"] for folder in (ROOT, ROOT / "clients/python")
    )
    assert (client["version"], client["scripts"]) == (whole["version"], whole["scripts"])
    assert {*client["dependencies"], *client["optional-dependencies"]["full"]} <= set(whole["dependencies"])
