"""The real client and command, and a server that answers from a script."""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc
import pytest

from plantopt import Client
from plantopt.problems.distributed_scheduling import PROBLEM


@pytest.fixture
def client(server):
    with Client(server.address) as client:
        yield client


@pytest.fixture
def program():
    return str(Path(sys.executable).with_name("plantopt"))


@pytest.fixture
def plantopt(program, tmp_path):
    """Runs the installed command in the test's own folder."""

    def run(*words, **options):
        command = [program, *map(str, words)]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120, **options)

    return run


class ScriptedServer(grpc.GenericRpcHandler):
    """Each call takes the next entry of `script`: a list of replies to send, and of functions of the context to run."""

    def __init__(self):
        self.script, self.calls, self.times = [], [], []

    def service(self, details):
        def answer(request, context):
            self.calls.append(details.method.rpartition("/")[2])
            self.times.append(time.monotonic())
            self.last_request, self.last_deadline = request, context.time_remaining()
            for step in self.script.pop(0):
                if callable(step):
                    step(context)
                else:
                    yield step.SerializeToString()

        if details.method == "/grpc.health.v1.Health/Watch":
            return None
        assert details.method.startswith(f"/{PROBLEM.service.full_name}/")
        return grpc.unary_stream_rpc_method_handler(answer)


@pytest.fixture
def scripted():
    handler = ScriptedServer()
    with ThreadPoolExecutor(4) as threads:
        server = grpc.server(threads, [handler])
        handler.address = f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
        server.start()
        yield handler
        server.stop(0).wait()
