"""Runs a page's shell commands as its reader would, as far as a machine with no GPU, containers or cluster can."""

import os
import re
import shlex
import sys
import tomllib
from pathlib import Path

from plantopt.cli.main import main
from plantopt.problems import PROBLEMS
from plantopt_service.settings import parse
from tests.deploy.programs import require, run
from tests.docs.pages import ROOT
from tests.servers import Server, free_port

_BRIEFLY = ["--set", "options.step_limit=2", "--time-limit", "200"]


def _has_options(problem, rpc):
    return "options" in PROBLEMS[problem].rpc(rpc).input_type.fields_by_name


class Reader:
    """Works in the current folder."""

    def __init__(self, server):
        self._server, self.printed = server, ""
        self._environment = os.environ | {
            "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
            "PLANTOPT_SERVER": server.address,
        }

    def follow(self, block):
        if "$(" in block:
            return self._shell(block)
        for line in block.splitlines():
            for command in line.split(" && "):
                words = [word for word in shlex.split(command, comments=True) if not re.match("[A-Z_]+=", word)]
                if {"|", ">"} & set(words) or words[:1] == ["grpcurl"]:
                    self._shell(command)
                elif words:
                    getattr(self, f"_{words[0]}")(*words[1:])
        return None

    def _shell(self, script):
        require(*re.findall("grpcurl", script))
        script = script.replace("localhost:50051", self._server.address)
        self.printed += run("bash", "-eo", "pipefail", "-c", script, env=self._environment)

    def _plantopt(self, command, *words):
        if "gpu" in words:
            assert parse([command, *words], {})[1].device == "gpu"
        elif command == "serve":
            # On loopback and in this folder, whatever the page says. The last of two flags prevails.
            own = ("--host", "127.0.0.1", "--data-dir", "data", "--problems", "pfmea", "--warm-up", "off")
            with Server(*words, *own) as server:
                server.ready()
        elif command == "example":
            assert main([command, *words]) == 0
        else:
            searches = command == "solve" or (command == "call" and _has_options(*words[:2]))
            assert main([command, *words, *_BRIEFLY * searches, "--server", self._server.address]) == 0

    def _make(self, target):
        """These run the tests, so CI itself must call them."""
        assert f"make {target}" in (ROOT / ".ci/run").read_text().split("install_programs &")[1]

    def _pip(self, verb, wanted):
        extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
        assert verb == "install" and wanted.strip(".[]") in extras

    def _docker(self, verb, *words):
        file = ROOT / words[words.index("-f") + 1]
        if verb == "compose":
            require("docker-compose")
            passwords = {"POSTGRES_PASSWORD": "a", "GRAFANA_PASSWORD": "b"}
            run("docker-compose", "--file", file, "config", env=os.environ | passwords)
        else:
            assert verb == "build" and f" AS {words[words.index('--target') + 1]}\n" in file.read_text()

    def _kubectl(self, *words):
        require("kubectl")
        nowhere = ("--kubeconfig", os.devnull, "--server", f"http://127.0.0.1:{free_port()}")
        assert "kind: Secret" in run("kubectl", *words, *nowhere, "--dry-run=client", "--output=yaml")

    def _helm(self, verb, name, chart, *words):
        require("helm")
        assert verb == "install" and "kind: Deployment" in run("helm", "template", name, ROOT / chart, *words)
