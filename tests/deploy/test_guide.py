"""What docs/calling.md tells callers to do works."""

import json
import os
import re
import sys
from pathlib import Path

import grpc

from plantopt.api.distributed_scheduling.v1.distributed_scheduling_pb2_grpc import DistributedSchedulingServiceStub
from tests.deploy.programs import ROOT, require, run
from tests.faults.faulty_server import Fault, faulty_server, request_for

GUIDE = (ROOT / "docs/calling.md").read_text()


def block(language, word):
    return next(text for text in re.findall(rf"```{language}\n(.*?)```", GUIDE, re.DOTALL) if word in text)


def run_block(word, server, folder):
    environment = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}", "PLANTOPT_SERVER": server.address}
    script = block("sh", word).replace("localhost:50051", server.address)
    return run("bash", "-eo", "pipefail", "-c", script, cwd=folder, env=os.environ | environment)


def test_grpcurl_lists_describes_and_solves(server, tmp_path):
    require("grpcurl")
    printed = run_block("grpcurl", server, tmp_path)
    assert "plantopt.api.jobs.v1.JobService" in printed and "message SolveRequest" in printed
    assert json.loads(printed[printed.index("\n{") :])["solutions"][0]["assessment"]["feasible"]


def test_the_job_commands(server, tmp_path):
    assert "13,704" in run_block("jobs submit", server, tmp_path) and (tmp_path / "plan.xlsx").exists()


def test_the_service_config_retries_a_full_queue():
    options = [("grpc.service_config", block("json", "round_robin"))]
    with (
        faulty_server("--max-solves", 1, "--max-queued", 0) as server,
        grpc.insecure_channel(server.address, options) as channel,
    ):
        stub = DistributedSchedulingServiceStub(channel)
        next(_holder := stub.StreamSolve(request_for(Fault.IDLES, 1.5)))
        assert stub.Solve(request_for(Fault.NONE)).solutions
        assert server.metric("plantopt_requests_total", code="RESOURCE_EXHAUSTED")
