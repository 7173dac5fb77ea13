"""A real server in a process of its own, for tests and benchmarks."""

import json
import os
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from pathlib import Path

import grpc
from prometheus_client.parser import text_string_to_metric_families

from plantopt.channel import CHANNEL_OPTIONS, NO_PROXY

_NO_PROXY = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class Probes:
    """A plain HTTP port on loopback."""

    def __init__(self, metrics_port):
        self.metrics_port = metrics_port

    def get(self, path):
        """The status and the text."""
        try:
            response = _NO_PROXY.open(f"http://127.0.0.1:{self.metrics_port}{path}", timeout=30)
        except urllib.error.HTTPError as error:
            response = error
        with response:
            return response.status, response.read().decode()

    def ready(self):
        wait_until(lambda: self.get("/readyz")[0] == 200, 200)
        return self

    def metric(self, name, **labels):
        """The sum of the samples that have these labels."""
        lines = "\n".join(line for line in self.get("/metrics")[1].splitlines() if line.startswith(name))
        samples = (sample for family in text_string_to_metric_families(lines) for sample in family.samples)
        return sum(
            sample.value for sample in samples if sample.name == name and labels.items() <= sample.labels.items()
        )


class Server(Probes):
    """It keeps no jobs unless the flags say where."""

    module = "plantopt_service"

    def __init__(self, *flags, module=None, prefix=(), environment=None, log=None):
        ports = ["--port", "0", "--metrics-port", "0", "--log-level", "warning"]
        if not {"--data-dir", "--database-url"} & set(flags):
            ports += ["--jobs", "off"]
        self.process = subprocess.Popen(
            [*prefix, sys.executable, "-m", module or self.module, "serve", *ports, *map(str, flags)],
            stdout=subprocess.PIPE,
            stderr=log,
            env=os.environ | (environment or {}),
        )
        listening = json.loads(self.process.stdout.readline())
        super().__init__(listening["metrics_port"])
        self.port = listening["port"]
        self.address = f"127.0.0.1:{self.port}"

    def channel(self):
        return grpc.insecure_channel(self.address, [*CHANNEL_OPTIONS, NO_PROXY])

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.terminate()
        try:
            self.process.wait(30)
        finally:
            self.process.kill()
            self.process.stdout.close()

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.process.stdout.close()


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def refused_start(*flags, environment=None):
    """The exit status and the messages of a server that does not come up."""
    command = [
        sys.executable,
        "-m",
        "plantopt_service",
        "serve",
        "--port",
        "0",
        "--metrics-port",
        "0",
        *map(str, flags),
    ]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, env=os.environ | (environment or {}))
    return done.returncode, done.stderr


def log_lines(path):
    """gRPC's core and JAX write some plain lines of their own."""
    return [json.loads(line) for line in path.read_text().splitlines(keepends=True) if line[0] + line[-1] == "{\n"]


def add_key(keys_file, tenant):
    command = [Path(sys.executable).with_name("plantopt"), "keys", "add", tenant, "--keys-file", keys_file]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


def wait_until(condition, seconds=60, pause=0.02):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError("the condition never held")
        time.sleep(pause)
    return result
