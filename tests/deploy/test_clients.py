"""The stubs of every package compile in four languages, and each example program agrees with the Python client."""

import os
import shutil
import sys
from pathlib import Path

import pytest

from plantopt import Client, Credentials
from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from tests.certificates import Authority
from tests.deploy.programs import ROOT, require, run
from tests.faults.load import ONLY_SCHEDULING, SCHEDULING
from tests.servers import Server, add_key

pytestmark = pytest.mark.timeout(900)

PACKAGES = [folder.name for folder in (ROOT / "protos/plantopt/api").iterdir()]
# Debian's libraries, since no registry of Go or Java need be in reach.
GO_LIBRARIES, MAVEN_REPOSITORY = "/usr/share/gocode", "/usr/share/maven-repo"


def shop():
    instance = api.Instance(machines=[{"id": f"M{n}"} for n in range(4)], jobs=[{"id": f"J{n}"} for n in range(6)])
    for job, step in ((job, step) for job in range(6) for step in range(3)):
        instance.operations.add(job_id=f"J{job}", id=str(step))
        for choice in range(2):
            machine, minutes = f"M{(job + step + choice) % 4}", 3 + (3 * job + 5 * step) % 7 + 2 * choice
            instance.alternatives.add(job_id=f"J{job}", operation_id=str(step), machine_id=machine, unit_time=minutes)
    return api.SolveRequest(instance=instance)


def check(folder, *command, uses_tls=True):
    """Runs a program against a server with keys."""
    authority, key = Authority(folder, "authority"), add_key(folder / "keys", "erp")
    cert, private = authority.issue("server")
    flags = ("--keys-file", folder / "keys", *("--tls-cert", cert, "--tls-key", private) * uses_tls)
    environment = os.environ | ({"PLANTOPT_TLS_CA": str(authority.file)} if uses_tls else {})
    with Server(*ONLY_SCHEDULING, "--warm-up", "off", *flags) as server:
        address = f"localhost:{server.port}"
        with Client(address, credentials=Credentials(key=key, tls_ca=environment.get("PLANTOPT_TLS_CA"))) as client:
            makespan = client.solve(SCHEDULING, shop(), time_limit=200).objectives["makespan"]
        printed = run(*command, address, env=environment | {"PLANTOPT_KEY": key})
        assert "key is not known" in run(*command, address, env=environment | {"PLANTOPT_KEY": "x"}, status=1)
    *improvements, final, verdict, refusal = printed.splitlines()
    assert improvements and all(line.startswith("plan: makespan ") for line in improvements)
    assert final == f"plan: makespan {makespan:g}, STATUS_OPTIMAL"
    assert verdict == f"evaluated: makespan {makespan:g}, feasible true"
    assert refusal == "refused: instance.alternatives[0].machine_id: there is no machine 'M9'"


def generated(root, language, suffix):
    """A clean copy of the language's folder, with the stubs of every package."""
    folder = root / "clients" / language
    for name in run("git", "ls-files", "-co", "--exclude-standard", f"clients/{language}", cwd=ROOT).split():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, root / name)
    run(sys.executable, ROOT / "scripts/generate_clients.py", language, "--root", root)
    made = {
        part.lower().replace("_", "") for path in folder.rglob(f"*{suffix}") for part in path.relative_to(folder).parts
    }
    assert {package.replace("_", "") for package in PACKAGES} <= made
    return folder


def test_cpp(tmp_path):
    require("protoc", "grpc_cpp_plugin", "cmake", "pkg-config")
    folder = generated(tmp_path, "cpp", ".pb.cc")
    run("cmake", "-B", "build", cwd=folder)
    run("cmake", "--build", "build", "--parallel", 2, cwd=folder)
    check(tmp_path, folder / "build/schedule")


def test_go(tmp_path):
    require("go", "protoc-gen-go", "protoc-gen-go-grpc", GO_LIBRARIES)
    (tmp_path / "src").mkdir()
    folder = generated(tmp_path, "go", ".pb.go").rename(tmp_path / "src/plantopt")
    environment = os.environ | {"GO111MODULE": "off", "GOPATH": f"{tmp_path}:{GO_LIBRARIES}", "GOFLAGS": ""}
    assert not run("gofmt", "-l", "main.go", cwd=folder)
    run("go", "build", "./...", cwd=folder, env=environment)
    run("go", "build", "-o", "schedule", cwd=folder, env=environment)
    check(tmp_path, folder / "schedule")


def test_java(tmp_path):
    require("mvn", "protoc", "grpc_java_plugin", MAVEN_REPOSITORY)
    folder = generated(tmp_path, "java", ".java")
    # A short run is quicker without the optimising compiler and the parallel collector.
    environment = os.environ | {"MAVEN_OPTS": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"}
    run("mvn", "--offline", "--quiet", f"-Dmaven.repo.local={MAVEN_REPOSITORY}", "compile", cwd=folder, env=environment)
    # Debian builds Netty without ALPN, which gRPC's TLS needs.
    check(tmp_path, "java", "-cp", f"{folder}/target/classes:{folder}/target/dependency/*", "Schedule", uses_tls=False)


def test_typescript(tmp_path):
    # It needs no protoc, but without the other toolchains nobody has asked for a download from npm.
    require("npm", "protoc")
    folder = generated(tmp_path, "typescript", ".ts")
    run("npm", "run", "build", cwd=folder)
    check(tmp_path, "node", folder / "build/schedule.js")


def test_csharp_is_generated(tmp_path):
    require("protoc")
    folder = generated(tmp_path, "csharp", ".cs")
    assert "namespace Plantopt.Api.BulkPort.V1" in next(folder.rglob("BulkPort.cs")).read_text()


def test_the_command_writes_the_contract_as_it_is(tmp_path):
    run(Path(sys.executable).with_name("plantopt"), "protos", "--out", tmp_path)
    for proto in (ROOT / "protos").rglob("*.proto"):
        assert (tmp_path / proto.relative_to(ROOT / "protos")).read_bytes() == proto.read_bytes()
