"""What can be said of the images without building one. `make image` builds one, and runs check_image.py."""

import json
import os
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.deploy.programs import ROOT, rendered, require, run

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def pins_in(file):
    lines = (ROOT / "deploy/image" / file).read_text().splitlines()
    return {canonicalize_name(name): version for name, version in (line.split("==") for line in lines if "==" in line)}


def test_the_pins_meet_the_packages_own_requirements():
    pins = pins_in("requirements.txt")
    for wanted in map(Requirement, PROJECT["dependencies"]):
        assert wanted.specifier.contains(pins[canonicalize_name(wanted.name)])


@pytest.mark.parametrize(("cuda", "extra", "tag"), [(12, "gpu", "-cuda"), (13, "gpu-cuda13", "-cuda13")])
def test_each_cuda_has_its_pins_and_the_tag_that_the_chart_asks_for(cuda, extra, tag):
    jax, wanted = pins_in("requirements.txt")["jax"], Requirement(PROJECT["optional-dependencies"][extra][0])
    assert wanted.extras == {f"cuda{cuda}"} and wanted.specifier.contains(jax)
    assert pins_in(f"requirements-cuda{cuda}.txt")[f"jax-cuda{cuda}-plugin"] == jax
    pod = rendered("--set", f"gpu.enabled=true,gpu.cuda={cuda}")["Deployment"]["spec"]["template"]["spec"]
    image = pod["containers"][0]["image"]
    assert image.endswith(tag) and f"-t {image} ." in (ROOT / "deploy/Dockerfile").read_text()


def test_the_compose_file_is_valid_and_opens_ports_on_loopback_only():
    require("docker-compose")
    command = ("docker-compose", "--file", ROOT / "deploy/compose.yaml", "config", "--format", "json")
    assert "choose a password" in run(*command, status=1)
    services = json.loads(run(*command, env=os.environ | {"POSTGRES_PASSWORD": "a", "GRAFANA_PASSWORD": "b"}))[
        "services"
    ]
    assert {port["host_ip"] for service in services.values() for port in service.get("ports", ())} == {"127.0.0.1"}
    mounts = [mount for service in services.values() for mount in service["volumes"] if mount["type"] == "bind"]
    assert all(Path(mount["source"]).exists() for mount in mounts)
    # A revoked key would keep working if its file were mounted alone.
    (access,) = services["plantopt"]["volumes"]
    assert Path(access["source"]).is_dir()
    assert Path(services["plantopt"]["environment"]["PLANTOPT_KEYS_FILE"]).parent == Path(access["target"])


def test_the_image_keeps_its_jobs_on_a_volume():
    lines = (ROOT / "deploy/Dockerfile").read_text().splitlines()
    assert {"ENV PLANTOPT_DATA_DIR=/data", "VOLUME /data"} <= set(lines)


@pytest.mark.parametrize("name", ["grpcio", "jax", "numba", "ortools"])
def test_a_library_whose_internals_are_used_has_an_upper_limit(name):
    wanted = (each for each in map(Requirement, PROJECT["dependencies"]) if each.name == name)
    assert any(bound.operator == "<" for each in wanted for bound in each.specifier)
