"""A server on a host whose GPU does not start, or dies."""

import os
import subprocess
import sys

import pytest

from plantopt import Client
from tests.faults.faulty_server import Fault, faulty_server, request_for
from tests.faults.load import SCHEDULING
from tests.servers import Server, log_lines, refused_start

CAUSE = "Unable to load cuSPARSE. Is it installed?"
PLUGINS = {
    "fails to load": f"def initialize():\n    raise RuntimeError({CAUSE!r})",
    "fails to open its device": f"""
from jax.extend.backend import register_backend_factory

def open_device():
    raise RuntimeError({CAUSE!r})

def initialize():
    register_backend_factory("rocm", open_device, priority=200, fail_quietly=False)
""",
}


@pytest.fixture(params=PLUGINS)
def broken_plugin(tmp_path, request):
    """JAX loads every package under jax_plugins."""
    (tmp_path / "jax_plugins").mkdir()
    (tmp_path / "jax_plugins" / "broken.py").write_text(PLUGINS[request.param])
    return {"PYTHONPATH": os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")]), "JAX_PLATFORMS": ""}


def test_a_server_that_must_have_a_gpu_says_why_it_did_not_start(broken_plugin):
    status, messages = refused_start("--device", "gpu", "--jobs", "off", environment=broken_plugin)
    assert status == 3 and CAUSE in messages.splitlines()[-1]


def test_a_server_that_falls_back_to_the_cpu_says_why_in_its_log_and_its_answers(broken_plugin, tmp_path):
    flags = ("--problems", SCHEDULING.name, "--warm-up", "off")
    with (
        (tmp_path / "log").open("w") as log,
        Server(*flags, environment=broken_plugin, log=log) as server,
        Client(server.address) as client,
    ):
        result = client.solve(SCHEDULING, request_for(Fault.NONE))
    assert result.feasible and result.summary.device == "cpu"
    assert any(notice.code == "gpu_not_started" and CAUSE in notice.message for notice in result.summary.notices)
    assert any(CAUSE in line.get("cause", "") for line in log_lines(tmp_path / "log"))


@pytest.mark.parametrize("platforms", ["", "cuda"])
def test_a_process_reserves_none_of_the_card_and_a_host_without_one_is_no_failure(platforms):
    script = """
import os
from plantopt_kernels.device.hardware import open_hardware
print(repr(open_hardware(1).gpu_failure), os.environ["XLA_PYTHON_CLIENT_PREALLOCATE"])
"""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("XLA_")}
    environment["JAX_PLATFORMS"] = platforms
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["''", "false"]


def test_a_lost_device_turns_the_probes_red():
    with faulty_server() as server, Client(server.address) as client:
        assert server.ready().get("/healthz")[0] == 200
        client.solve(SCHEDULING, request_for(Fault.LOSES_THE_DEVICE))
        assert server.get("/healthz")[0] == server.get("/readyz")[0] == 503
