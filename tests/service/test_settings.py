"""Flags, the environment and the cgroup's limits."""

import contextlib
import os

import psutil
import pytest

from plantopt_service import server
from plantopt_service.cgroup import usable_bytes, usable_cores
from plantopt_service.settings import parse
from plantopt_service.telemetry.metrics import Metrics


def test_the_defaults_are_those_of_the_contract():
    _, settings = parse(["serve"], {})
    assert (settings.host, settings.port, settings.metrics_port) == ("127.0.0.1", 50051, 9464)
    assert (settings.device, settings.batching, settings.max_batch_wait_ms) == ("auto", "auto", 0)


def test_a_flag_overrules_its_variable():
    _, settings = parse(["serve", "--port", "1"], {"PLANTOPT_PORT": "2", "PLANTOPT_METRICS_PORT": "3"})
    assert (settings.port, settings.metrics_port) == (1, 3)


@pytest.mark.parametrize("variable", ["PLANTOPT_BATCHING", "PLANTOPT_PORT", "PLANTOPT_PROBLEMS"])
def test_a_bad_variable_is_refused_by_name(variable, capsys):
    with pytest.raises(SystemExit, match="2"):
        parse(["serve"], {variable: "maybe"})
    assert f"--{variable.removeprefix('PLANTOPT_').lower()}: must be" in capsys.readouterr().err


def lay_out(root, cgroup, files):
    for name, text in {"proc/self/cgroup": cgroup, **{f"sys/fs/cgroup/{a}": b for a, b in files.items()}}.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)


@pytest.mark.parametrize(
    ("cgroup", "files", "cores"),
    [
        ("", {}, 64),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/", {"cpu.max": "250000 100000"}, 2),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("0::/pod/box", {"pod/cpu.max": "300000 100000", "pod/box/cpu.max": "800000 100000"}, 3),
        ("3:cpu,cpuacct:/", {"cpu,cpuacct/cpu.cfs_quota_us": "400000", "cpu,cpuacct/cpu.cfs_period_us": "100000"}, 4),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_the_cpu_budget_follows_the_quota_and_not_the_node(tmp_path, monkeypatch, cgroup, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    lay_out(tmp_path, cgroup, files)
    assert usable_cores(tmp_path) == cores


@pytest.mark.parametrize(
    ("cgroup", "files", "megabytes"),
    [
        ("0::/", {"memory.max": "max"}, None),
        ("0::/pod/box", {"pod/memory.max": "314572800", "pod/box/memory.max": "524288000"}, 300),
        ("4:memory:/\n3:cpu:/", {"memory/memory.limit_in_bytes": "209715200"}, 200),
        ("4:memory:/", {"memory/memory.limit_in_bytes": "9223372036854771712"}, None),
    ],
)
def test_the_memory_budget_follows_the_limit_or_else_the_node(tmp_path, cgroup, files, megabytes):
    lay_out(tmp_path, cgroup, files)
    assert usable_bytes(tmp_path) == (megabytes * 2**20 if megabytes else psutil.virtual_memory().total)


@pytest.mark.parametrize(("variables", "megabytes"), [({}, 9000), ({"PLANTOPT_MEMORY_MB": "7000"}, 7000)])
def test_the_workers_get_that_budget(monkeypatch, resources, variables, megabytes):
    monkeypatch.setattr(server, "usable_bytes", lambda: 9000 * 2**20)
    monkeypatch.setattr(server, "open_hardware", lambda *_: resources.device.hardware)
    with contextlib.closing(server.open_resources(parse(["serve"], variables)[1], Metrics())) as opened:
        assert opened.workers._total_bytes == megabytes * 2**20
