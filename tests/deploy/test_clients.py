"""Each example program builds and runs by the manual's own commands, and agrees with the Python client."""

import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc
import pytest

from plantopt import Client, Credentials
from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2_grpc as rpc
from tests.certificates import Authority
from tests.deploy.programs import ROOT, require, run
from tests.faults.load import ONLY_SCHEDULING, SCHEDULING
from tests.servers import Server, add_key, free_port

pytestmark = pytest.mark.timeout(900)

PACKAGES = [folder.name for folder in (ROOT / "protos/plantopt/api").iterdir()]
MANUAL = (ROOT / "docs/calling.md").read_text()
# These only save time: a short run of Maven is quicker without the optimising compiler, and CMake may use two cores.
QUICKER = {"MAVEN_OPTS": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC", "CMAKE_BUILD_PARALLEL_LEVEL": "2"}


def shop():
    instance = api.Instance(machines=[{"id": f"M{n}"} for n in range(4)], jobs=[{"id": f"J{n}"} for n in range(6)])
    for job, step in ((job, step) for job in range(6) for step in range(3)):
        instance.operations.add(job_id=f"J{job}", id=str(step))
        for choice in range(2):
            machine, minutes = f"M{(job + step + choice) % 4}", 3 + (3 * job + 5 * step) % 7 + 2 * choice
            instance.alternatives.add(job_id=f"J{job}", operation_id=str(step), machine_id=machine, unit_time=minutes)
    return api.SolveRequest(instance=instance)


@pytest.fixture(scope="module")
def closed_server(tmp_path_factory):
    """Its address, the environment that a program needs to call it, and the makespan that Python gets."""
    folder = tmp_path_factory.mktemp("server")
    authority, key = Authority(folder, "authority"), add_key(folder / "keys", "erp")
    cert, private = authority.issue("server")
    flags = ("--keys-file", folder / "keys", "--tls-cert", cert, "--tls-key", private)
    with Server(*ONLY_SCHEDULING, "--warm-up", "off", *flags) as server:
        address = f"localhost:{server.port}"
        with Client(address, credentials=Credentials(key=key, tls_ca=authority.file)) as client:
            makespan = client.solve(SCHEDULING, shop(), time_limit=200).objectives["makespan"]
        yield address, {"PLANTOPT_KEY": key, "PLANTOPT_TLS_CA": str(authority.file)}, makespan


class OneAnswer(rpc.DistributedSchedulingServiceServicer):
    """Stands in for a server, because the programs' own shop always has a whole plan."""

    status, refusals = None, 0

    def StreamSolve(self, request, context):
        if self.refusals:
            self.refusals -= 1
            context.abort(grpc.StatusCode.UNAVAILABLE, "restarting")
        notice = {"code": "left_out", "severity": "SEVERITY_CRITICAL", "message": "No room."}
        solution = {"plan": {}, "report": {"makespan": 1}, "assessment": {"left_out_ids": ["J4", "J5"]}}
        yield api.SolveResponse(summary={"status": self.status, "notices": [notice]}, solutions=[solution])


@pytest.fixture(scope="module")
def stand_in():
    servicer = OneAnswer()
    with ThreadPoolExecutor(1) as threads:
        server = grpc.server(threads)
        rpc.add_DistributedSchedulingServiceServicer_to_server(servicer, server)
        port = server.add_insecure_port("127.0.0.1:0")
        server.start()
        yield servicer, f"127.0.0.1:{port}"
        server.stop(None).wait()


def through_a_dead_proxy():
    """Settings with which a call fails, unless it goes around the proxy. Java's own exceptions are switched off."""
    port = free_port()
    java = f"-Dhttps.proxyHost=127.0.0.1 -Dhttps.proxyPort={port} -Dhttp.nonProxyHosts="
    proxies = dict.fromkeys(("grpc_proxy", "https_proxy", "HTTPS_PROXY"), f"http://127.0.0.1:{port}")
    return proxies | {"no_proxy": "", "NO_PROXY": "", "JAVA_TOOL_OPTIONS": java, "npm_config_update_notifier": "false"}


def copied(root, language):
    """The language's folder as a fresh checkout has it."""
    for name in run("git", "ls-files", "-co", "--exclude-standard", "protos", f"clients/{language}", cwd=ROOT).split():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, root / name)
    return root / "clients" / language


def make_clients(root, language):
    run(sys.executable, ROOT / "scripts/generate_clients.py", language, "--root", root)


def assert_has_every_package(folder, suffix):
    made = {
        part.lower().replace("_", "") for path in folder.rglob(f"*{suffix}") for part in path.relative_to(folder).parts
    }
    assert {package.replace("_", "") for package in PACKAGES} <= made


@pytest.mark.parametrize(
    ("language", "suffix", "programs"),
    [
        ("cpp", ".pb.cc", ["protoc", "grpc_cpp_plugin", "cmake", "pkg-config"]),
        ("go", ".pb.go", ["go"]),
        ("java", ".class", ["mvn", "javac"]),
        # It needs no protoc, but without the other toolchains nobody has asked for a download from npm.
        ("typescript", ".ts", ["npm", "protoc"]),
    ],
    ids=["cpp", "go", "java", "typescript"],
)
def test_an_example_program(closed_server, stand_in, tmp_path, language, suffix, programs):
    require(*programs)
    address, access, makespan = closed_server
    (row,) = re.findall(rf"^\| \[`clients/{language}`\].*`(.*)` \|$", MANUAL, re.MULTILINE)
    build, _, start = row.rpartition(" && ")
    folder = copied(tmp_path, language)
    if language == "go" and subprocess.run(["go", "list", "-m"], cwd=folder, capture_output=True).returncode:
        pytest.skip("Go is older than go.mod needs")

    def shell(command, server=address, status=0, **variables):
        command = command.replace("localhost:50051", server)
        return run("bash", "-c", command, cwd=folder, env=os.environ | QUICKER | variables, status=status)

    if language != "java":
        make_clients(tmp_path, language)
    shell(build)
    assert_has_every_package(folder, suffix)
    if language == "go":
        assert not shell("go build ./... && gofmt -l main.go")
        assert (folder / "go.mod").read_text() == (ROOT / "clients/go/go.mod").read_text()

    # npm first echoes its script.
    *improvements, final, verdict, refusal = re.findall(r"^[^>\n].*", shell(start, **access), re.MULTILINE)
    assert improvements and all(line.startswith("plan: makespan ") for line in improvements)
    assert final == f"plan: makespan {makespan:g}, STATUS_OPTIMAL"
    assert verdict == f"evaluated: makespan {makespan:g}, feasible true"
    assert refusal == "refused: instance.alternatives[0].machine_id: there is no machine 'M9'"
    assert "key is not known" in shell(start, status=1, **access | {"PLANTOPT_KEY": "x"})

    servicer, elsewhere = stand_in
    for servicer.status, said in (
        ("STATUS_PARTIAL", "the plan leaves out J4, J5"),
        ("STATUS_NOT_FOUND", "no usable plan: STATUS_NOT_FOUND"),
    ):
        servicer.refusals = 1
        printed = shell(start, elsewhere, status=1, PLANTOPT_KEY="x", **through_a_dead_proxy())
        assert said in printed and "SEVERITY_CRITICAL left_out: No room." in printed


def test_csharp_is_generated(tmp_path):
    require("protoc")
    make_clients(tmp_path, "csharp")
    assert_has_every_package(folder := tmp_path / "clients/csharp", ".cs")
    assert "namespace Plantopt.Api.BulkPort.V1" in next(folder.rglob("BulkPort.cs")).read_text()


def test_the_command_writes_the_contract_as_it_is(tmp_path):
    run(Path(sys.executable).with_name("plantopt"), "protos", "--out", tmp_path)
    for proto in (ROOT / "protos").rglob("*.proto"):
        assert (tmp_path / proto.relative_to(ROOT / "protos")).read_bytes() == proto.read_bytes()
