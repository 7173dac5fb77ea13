"""Worker processes, also when they fail."""

import os
from pathlib import Path

import psutil
import pytest

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.runtime.resources import Resources
from tests.direct import bare_run
from tests.kernels.runtime import worker_calls
from tests.servers import wait_until


@pytest.fixture(scope="module")
def own_resources(resources):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(Path(__file__).parents[3]), prepend=os.pathsep)
        opened = Resources(1, resources.device.hardware, max_worker_bytes=800 * 2**20)
        yield opened
        opened.close()


def warnings_of(run):
    run.pool.write(response := api.SolveResponse(), final=True)
    return list(response.summary.warnings)


def test_a_worker_streams_its_messages_and_has_or_tools_but_no_jax(own_resources):
    run = bare_run(own_resources)
    assert list(run.in_worker(worker_calls.count, 3)) == [0, 1, 2]
    (modules,) = run.in_worker(worker_calls.loaded_modules)
    assert "ortools.sat.python.cp_model" in modules and "jax" not in modules and not warnings_of(run)


@pytest.mark.parametrize("function", [worker_calls.raise_error, worker_calls.crash])
def test_a_failure_is_a_warning_and_the_next_call_works(own_resources, function):
    run = bare_run(own_resources)
    assert list(run.in_worker(function)) == ["before"]
    assert "failed" in warnings_of(run)[0]
    assert list(run.in_worker(worker_calls.count, 1)) == [0]


def test_a_worker_that_keeps_much_memory_is_replaced_without_a_warning(own_resources):
    (pid,) = (run := bare_run(own_resources)).in_worker(worker_calls.leak)
    assert not psutil.pid_exists(pid) and not warnings_of(run)


def test_background_work_leaves_half_of_the_workers(own_resources):
    workers = own_resources.workers
    taken = [wait_until(lambda: workers.take(1, background=True)) for _ in range(2)]
    assert workers.take(0, background=True) is None and workers.available(background=False)
    for worker in taken:
        workers.give_back(worker)


def test_a_worker_rests_between_its_turns_and_is_killed_if_it_ignores_a_stop(own_resources):
    messages = bare_run(own_resources).in_worker(worker_calls.ignore_stop)
    process = psutil.Process(next(messages))
    wait_until(lambda: process.status() == psutil.STATUS_STOPPED)
    messages.close()
    wait_until(lambda: not process.is_running())
