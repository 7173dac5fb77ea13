"""The image's install steps, and the chart's container on top of them, with no container engine.

bubblewrap stands in for one: a read-only root that holds only the system, the installation and the chart's mounts.
"""

import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import psutil
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from plantopt import AccessError, Client, Credentials
from tests.certificates import Authority
from tests.deploy.programs import ROOT, rendered, require, run
from tests.faults.load import SCHEDULING
from tests.servers import Probes, add_key, free_port, wait_until

pytestmark = pytest.mark.timeout(900)

DOCKERFILE = (ROOT / "deploy/Dockerfile").read_text()


def instructions(name):
    """Those of the stages that make the CPU image."""
    stages = [stage for stage in DOCKERFILE.split("\nFROM ") if "cuda" not in stage.splitlines()[0]]
    return re.findall(rf"^{name} (.*)", "\n".join(stages), re.MULTILINE)


@pytest.fixture(scope="module")
def installed():
    """The folder that the image has as /opt/plantopt. Only one problem is compiled ahead, to save minutes."""
    require("bwrap", "setpriv", "helm")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        source, target = Path(folder, "source"), Path(folder, "plantopt")
        for *names, _ in (line.split() for line in instructions("COPY") if "--from" not in line):
            for name in names:
                (source / name).parent.mkdir(parents=True, exist_ok=True)
                (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / name)
        (step,) = (line for line in instructions("RUN") if "install.sh" in line)
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(("JAX_", "PLANTOPT_"))}
        run(
            *step.replace("/opt/plantopt", str(target)).split(),
            cwd=source,
            env=inherited | {"PLANTOPT_PROBLEMS": SCHEDULING.name},
        )
        yield target


@contextlib.contextmanager
def container(installed, pod, folders):
    """`folders` has one for each volume, by name. Gives the server's process."""
    (spec,), user = pod["containers"], pod["securityContext"]["runAsUser"]
    assert instructions("USER") == [f"{user}:{user}"] and spec["securityContext"]["readOnlyRootFilesystem"]
    walls = ["bwrap", "--die-with-parent", "--dev", "/dev"]
    for mount in spec["volumeMounts"]:
        walls += ["--dir", mount["mountPath"], "--ro-bind" if mount.get("readOnly") else "--bind"]
        walls += [folders[mount["name"]], mount["mountPath"]]
    system = ["/usr", "/lib", "/lib64", "/bin", "/proc", "/sys", sys.base_prefix, installed]
    for source, target in [*zip(system, system, strict=True), (installed, "/opt/plantopt")]:
        if Path(source).exists():
            walls += [
                *(word for parent in reversed(Path(target).parents) for word in ("--dir", parent)),
                "--ro-bind",
                source,
                target,
            ]
    walls += ["--remount-ro", "/", "--chdir", "/"]
    if os.geteuid() == 0:
        run("chown", "-R", f"{user}:{user}", *folders.values())
        walls += ["setpriv", f"--reuid={user}", f"--regid={user}", "--clear-groups", "--no-new-privs"]
    variables = [*instructions("ENV"), *(f"{each['name']}={each['value']}" for each in spec["env"])]
    command = [*walls, "env", "-i", *variables, *json.loads(*instructions("ENTRYPOINT")), *spec["args"]]
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE) as sandbox:
        assert sandbox.stdout.readline()
        (server,) = psutil.Process(sandbox.pid).children()
        try:
            yield server
        finally:
            server.terminate()
            assert sandbox.wait(pod["terminationGracePeriodSeconds"]) == 0


def test_the_charts_container_starts_warm_as_a_plain_user_and_solves(installed, tmp_path):
    port, metrics_port = free_port(), free_port()
    values = f"host=127.0.0.1,ports.grpc={port},ports.metrics={metrics_port},problems={{{SCHEDULING.name}}}"
    pod = rendered("--set", values)["Deployment"]["spec"]["template"]["spec"]
    folders = {volume["name"]: tmp_path / volume["name"] for volume in pod["volumes"]}
    for folder in folders.values():
        folder.mkdir()
    key, authority = add_key(folders["keys"] / "keys", "erp"), Authority(folders["tls"], "ca")
    authority.issue("tls")

    with container(installed, pod, folders) as server:
        assert server.uids().effective != 0
        (spec,) = pod["containers"]
        ports = {each["name"]: each["containerPort"] for each in spec["ports"]}
        for probe in (spec[name]["httpGet"] for name in ("startupProbe", "livenessProbe", "readinessProbe")):
            wait_until(lambda probe=probe: Probes(ports[probe["port"]]).get(probe["path"])[0] == 200)
        shipped, in_use = (
            {path.name: path.stat().st_mtime for path in (parent / "cache").rglob("*") if path.is_file()}
            for parent in (installed, folders["scratch"])
        )
        # Neither Numba nor JAX had to compile anything.
        assert shipped == in_use and {name[-4:] for name in shipped} >= {".nbc", "ache"}

        request, address = SCHEDULING.examples["case1"].request(), f"localhost:{ports['grpc']}"
        with Client(address, credentials=Credentials(key=key, tls_ca=authority.file)) as client:
            assert client.solve(SCHEDULING, request, time_limit=100).objectives["makespan"] == 2140
            assert client.jobs.result(client.jobs.submit(SCHEDULING, request, time_limit=1).id).feasible
        with Client(address, credentials=Credentials(tls_ca=authority.file)) as stranger, pytest.raises(AccessError):
            stranger.solve(SCHEDULING, request)
    assert (folders["data"] / "jobs.sqlite").exists() and next(installed.rglob("binding.*.pyc"))


def test_the_pins_meet_the_packages_own_requirements():
    lines = (ROOT / "deploy/image/requirements.txt").read_text().split()
    pins = {canonicalize_name(name): version for name, version in (line.split("==") for line in lines)}
    for wanted in map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]):
        assert wanted.specifier.contains(pins[canonicalize_name(wanted.name)])
    assert f"jax-cuda12-plugin=={pins['jax']}\n" in (ROOT / "deploy/image/requirements-cuda.txt").read_text()


def test_the_compose_file_is_valid_and_opens_ports_on_loopback_only():
    require("docker-compose")
    command = ("docker-compose", "--file", ROOT / "deploy/compose.yaml", "config", "--format", "json")
    assert "choose a password" in run(*command, status=1)
    services = json.loads(run(*command, env=os.environ | {"POSTGRES_PASSWORD": "a", "GRAFANA_PASSWORD": "b"}))[
        "services"
    ]
    assert {port["host_ip"] for service in services.values() for port in service.get("ports", ())} == {"127.0.0.1"}
    mounts = [mount for service in services.values() for mount in service["volumes"] if mount["type"] == "bind"]
    assert [Path(mount["source"]).name for mount in mounts if not Path(mount["source"]).exists()] in ([], ["keys"])
