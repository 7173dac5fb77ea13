"""The outside programs that these tests need. `.ci/run` installs them all."""

import contextlib
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).parents[2]
CHART = ROOT / "deploy" / "helm" / "plantopt"


def require(*programs):
    if missing := [program for program in programs if not (shutil.which(program) or Path(program).exists())]:
        pytest.skip(f"not installed: {', '.join(missing)}")


def run(*command, status=0, **options):
    """What it printed."""
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == status, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout + done.stderr * bool(status)


@contextlib.contextmanager
def background(*command):
    with subprocess.Popen(list(map(str, command))) as process:
        try:
            yield
        finally:
            process.kill()


def rendered(*flags):
    """The chart's manifests by kind."""
    require("helm")
    return {
        each["kind"]: each for each in yaml.safe_load_all(run("helm", "template", "plantopt", CHART, *flags)) if each
    }
