"""What a server does beside a GPU. The CPU stands in for the card, with a GPU's sizes and a lane of its own."""

import asyncio
import logging
import time

import jax
import numpy as np
import pytest

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.problems.bulk_port import PROBLEM as PORT
from plantopt_kernels.device.encoding import Encoding, Segment
from plantopt_kernels.device.errors import CompileFailed, DeviceLost, OutOfMemory
from plantopt_kernels.device.hardware import as_gpu
from plantopt_kernels.device.program import Work
from plantopt_kernels.device.scoring import Scorer
from plantopt_kernels.device.sizes import SIZES
from plantopt_kernels.registry import all_problems
from plantopt_kernels.runtime.events import Events
from plantopt_kernels.runtime.executor import Caller
from plantopt_kernels.runtime.resources import Resources
from plantopt_kernels.search import portfolio
from plantopt_service.errors import failure_of
from tests.direct import bare_run, solve_directly
from tests.kernels.device.test_batcher import gene_sums, times
from tests.servers import wait_until

SUMS = Encoding(gene_sums, (), ("sum",), 1, (Segment(3, 4),), np.zeros(3, np.int32), np.full(3, 9, np.int32))
FULL = jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory while trying to allocate 1024 bytes.")


class Heard(Events):
    def __init__(self):
        self.devices, self.failed_compiles = [], 0

    def device_called(self, call):
        self.devices.append(call.device)

    def compile_failed(self, *_):
        self.failed_compiles += 1


@pytest.fixture(scope="module")
def opened(resources):
    beside_a_gpu = Resources(1, as_gpu(resources.device.hardware.device), events=Heard())
    yield beside_a_gpu
    beside_a_gpu.close()


@pytest.fixture
def gpu(opened):
    opened.events.devices.clear()
    return opened


def raising(error):
    def fail(*_):
        raise error

    return fail


def genomes(rows):
    return np.random.default_rng(0).integers(10, size=(rows, 3))


def codes(run):
    response = PORT.solve_response()
    run.pool.write(response, final=True)
    return {notice.code: notice.message for notice in response.summary.notices}


@pytest.mark.parametrize(("rows", "device"), [(1, "cpu"), (256, "cpu"), (257, "gpu")])
def test_a_small_score_stays_on_the_cpu(gpu, rows, device):
    objectives, _ = asyncio.run(Scorer(gpu.device, SUMS).score(Caller("p", urgent=True), genomes(rows)))
    assert objectives[:, 0].tolist() == genomes(rows).sum(axis=1).tolist() and gpu.events.devices == [device]


def test_a_swarm_of_thirty_stays_on_the_cpu_and_takes_the_cpus_steps(gpu, resources):
    (served,), request = all_problems([PORT.name]), PORT.examples["paper"].request()
    beside, alone = (solve_directly(each, served, request, "mppso", step_limit=2) for each in (gpu, resources))
    assert gpu.events.devices == ["cpu", "cpu"] and beside.summary.evaluation_count == alone.summary.evaluation_count


def test_a_step_has_no_more_rounds_for_rows_that_do_not_fill_the_gpu():
    assert [SIZES["gpu"].round_count(rows, 64) for rows in (512, 8192, 16384)] == [64, 64, 32]
    assert [SIZES["cpu"].round_count(rows, 64) for rows in (32, 256)] == [1024, 128]


def test_scores_that_do_not_fit_on_the_gpu_shrink_until_they_stay_on_the_cpu(gpu, monkeypatch):
    monkeypatch.setattr(gpu.device, "_call", raising(FULL))
    by_rpc = asyncio.run(Scorer(gpu.device, SUMS).score(Caller("p", urgent=True), genomes(600)))
    for objectives, _ in (by_rpc, bare_run(gpu).scorer(SUMS)(genomes(600))):
        assert objectives[:, 0].tolist() == genomes(600).sum(axis=1).tolist()
    assert set(gpu.events.devices) == {"cpu"}


@pytest.mark.parametrize("failing", ["upload", "_call"])
def test_a_run_whose_work_does_not_fit_on_the_gpu_goes_on_on_the_cpu(gpu, monkeypatch, failing):
    monkeypatch.setattr(gpu.device, failing, raising(FULL if failing == "_call" else OutOfMemory()))
    run = bare_run(gpu)
    work = Work(times, run.upload(np.int32(3)), np.int32(4), 1, 1, 1)
    assert [int(run.on_device(work)[1]) for _ in range(2)] == [12, 12]
    assert gpu.events.devices == ["cpu", "cpu"] and list(codes(run)) == ["gpu_memory_full"]


def test_an_upload_that_does_not_fit_is_out_of_memory_and_not_a_lost_device(gpu, monkeypatch):
    monkeypatch.setattr(jax, "device_put", raising(FULL))
    with pytest.raises(OutOfMemory):
        gpu.device.upload(np.int32(3))
    assert gpu.device.answers()


def test_a_call_on_a_lost_device_may_be_sent_to_another_server(gpu, monkeypatch):
    work = Work(times, gpu.device.upload(np.int32(3)), np.int32(4), 1, 1, 1)
    fail = raising(jax.errors.JaxRuntimeError("INTERNAL: CUDA_ERROR_ILLEGAL_ADDRESS"))
    monkeypatch.setattr(gpu.device, "_call", fail)
    assert not isinstance(gpu.device.submit(Caller("p"), work).exception(), DeviceLost)
    monkeypatch.setattr(jax, "device_put", fail)
    failure = failure_of(gpu.device.submit(Caller("p"), work).exception())
    assert failure.code.name == "UNAVAILABLE" and "CUDA_ERROR_ILLEGAL_ADDRESS" in failure.message


def test_a_failed_compile_is_tried_once_and_its_cause_reaches_the_log_and_the_caller(gpu, caplog):
    tries = []

    def broken(*_):
        tries.append(1)
        raise RuntimeError("ptxas was not found")

    run, work = bare_run(gpu), Work(broken, (), np.int32(4), 1, 1, 1)
    with caplog.at_level(logging.ERROR):
        wait_until(lambda: run.is_compiled(work) or codes(run))
    assert not run.is_compiled(work) and "ptxas was not found" in codes(run)["search_weakened"]
    with pytest.raises(CompileFailed) as failure:
        run.on_device(work)
    assert "ptxas was not found" in failure_of(failure.value).message
    assert [record.fields["cause"] for record in caplog.records] == ["RuntimeError: ptxas was not found"]
    assert len(tries) == gpu.events.failed_compiles == 1


def test_the_other_phases_go_on_when_the_device_fails_one(gpu):
    run, played = bare_run(gpu, deadline=time.monotonic() + 200, step_limit=10), []
    failing = portfolio.Phase(raising(OutOfMemory("no room")), lambda: 1)
    working = portfolio.Phase(lambda _: (played.append(1) for _ in range(1)), lambda: 1)
    portfolio.play(run, [failing, working], lambda: False)
    assert run.stop_reason == common.STOP_REASON_STEP_LIMIT and len(played) == 10
    assert "no room" in codes(run)["search_weakened"]
    with pytest.raises(OutOfMemory):
        portfolio.play(bare_run(gpu, step_limit=10), [failing], lambda: False)
