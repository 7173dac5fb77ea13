"""Merging, compiling out of the way, and faults in a batch."""

import asyncio
import contextlib
import threading
from dataclasses import replace

import numpy as np
import pytest

from plantopt_kernels.device import batcher as batcher_module
from plantopt_kernels.device.batcher import Batcher, Batching
from plantopt_kernels.device.encoding import Encoding, Segment
from plantopt_kernels.device.program import Work
from plantopt_kernels.device.scoring import Scorer
from plantopt_kernels.device.sizes import SIZES, fitted
from plantopt_kernels.runtime.events import Events
from plantopt_kernels.runtime.executor import Caller, Executor


class Heard(Events):
    def __init__(self):
        self.widths, self.compiles = [], 0

    def device_called(self, call):
        self.widths.append(call.caller_count)

    def compiled(self, *_):
        self.compiles += 1


def times(factor, sent):
    return (), factor * sent


class Bench:
    def __init__(self, hardware, batching):
        self.executor, self.heard = Executor(1, "test"), Heard()
        self.batcher = Batcher(hardware, self.executor, batching, self.heard)

    def work(self, number, program=times):
        return Work(program, self.batcher.upload(np.int32(number)), np.full(4, number, np.int32), 1, 4, 4)

    @contextlib.contextmanager
    def lane_held(self):
        held, go = threading.Event(), threading.Event()
        self.executor.call(Caller("holder"), lambda: (held.set(), go.wait()))
        held.wait()
        self.heard.widths.clear()
        yield
        go.set()

    def crowd(self, count, *, urgent=True, leaver=None):
        """Each caller's future, once all have been settled."""
        callers = [Caller("p", urgent=urgent) for _ in range(count)]
        self.batcher.prepare(callers[0], self.work(0)).result()
        with self.lane_held():
            futures = [self.batcher.submit(caller, self.work(number)) for number, caller in enumerate(callers)]
            if leaver is not None:
                callers[leaver].leave()
        for future in futures:
            future.cancelled() or future.exception()
        return futures

    def warm(self, *counts, urgent=True):
        for count in counts:
            self.crowd(count, urgent=urgent)
            self.batcher.compiler.wait_until_idle()


@pytest.fixture
def bench(resources):
    opened = []

    def open_bench(mode="on", hardware=resources.device.hardware, **options):
        opened.append(Bench(hardware, Batching(mode, **options)))
        return opened[-1]

    yield open_bench
    for each in opened:
        each.executor.close()
        each.batcher.compiler.close(30)


def squares(futures):
    return [int(future.result()[1][0]) for future in futures]


def test_callers_with_different_instances_share_a_call(bench):
    bench = bench()
    bench.warm(2, 4)
    assert squares(bench.crowd(7)) == [0, 1, 4, 9, 16, 25, 36]
    assert bench.heard.widths == [4, 2, 1]


@pytest.mark.parametrize(
    ("mode", "options", "urgent", "widths"),
    [
        ("off", {}, True, [1] * 4),
        ("auto", {}, True, [4]),
        ("auto", {}, False, [1] * 4),
        ("on", {}, False, [4]),
        ("on", {"max_batch": 2}, True, [2, 2]),
    ],
)
def test_the_flags_say_what_a_cpu_merges(bench, mode, options, urgent, widths):
    bench = bench(mode, **options)
    bench.warm(4, urgent=urgent)
    bench.crowd(4, urgent=urgent)
    assert bench.heard.widths == widths


def test_auto_merges_searches_with_a_gpus_sizes(bench, resources):
    bench = bench("auto", replace(resources.device.hardware, sizes=SIZES["gpu"]))
    bench.warm(4, urgent=False)
    bench.crowd(4, urgent=False)
    assert bench.heard.widths == [4]


def test_a_wait_gathers_callers_who_come_apart(bench, monkeypatch):
    bench = bench(max_batch=2)
    bench.warm(2)
    monkeypatch.setattr(bench.batcher, "_batching", Batching("on", 2, max_wait_seconds=60))
    bench.heard.widths.clear()
    first = bench.batcher.submit(Caller("p", urgent=True), bench.work(2))
    assert bench.executor.call(Caller("other"), first.done).result() is False
    second = bench.batcher.submit(Caller("p", urgent=True), bench.work(3))
    assert squares([first, second]) == [4, 9] and bench.heard.widths == [2]


def test_a_compile_blocks_no_other_caller_and_they_run_unmerged_meanwhile(bench):
    bench, go = bench(), threading.Event()
    bench.warm(1)

    def slow_to_compile(resident, sent):
        go.wait()
        return (), sent

    cold = bench.batcher.submit(Caller("p"), bench.work(5, slow_to_compile))
    assert squares(bench.crowd(4)) == [0, 1, 4, 9] and bench.heard.widths == [1] * 4 and not cold.done()
    go.set()
    assert squares([cold]) == [5]


def test_other_data_of_one_shape_compiles_nothing(bench):
    bench = bench("off")
    bench.warm(8)
    assert bench.heard.compiles == 1


def test_a_caller_who_leaves_harms_nobody(bench):
    bench = bench()
    bench.warm(2, 4)
    futures = bench.crowd(5, leaver=2)
    assert futures.pop(2).cancelled() and squares(futures) == [0, 1, 9, 16]


def failing_when(monkeypatch, condition, error):
    send = batcher_module._sending

    def sending(executable, resident, sent):
        if condition(sent):
            raise error
        return send(executable, resident, sent)

    monkeypatch.setattr(batcher_module, "_sending", sending)


def test_a_failing_caller_harms_nobody(bench, monkeypatch):
    bench = bench()
    bench.warm(2, 4)
    failing_when(monkeypatch, lambda sent: (sent == 2).any(), ValueError("bad"))
    futures = bench.crowd(4)
    assert isinstance(futures.pop(2).exception(), ValueError) and squares(futures) == [0, 1, 9]


def test_a_batch_that_does_not_fit_is_halved_for_good(bench, monkeypatch):
    bench, tried = bench(), []
    bench.warm(2, 4)
    failing_when(monkeypatch, lambda sent: tried.append(sent.size) or sent.size > 8, MemoryError())
    for _ in range(2):
        assert squares(bench.crowd(4)) == [0, 1, 4, 9] and bench.heard.widths == [2, 2]
    assert tried.count(16) == 1


def gene_sums(_data, genomes):
    total = genomes.sum(axis=1, dtype=np.int32).astype(np.float64)
    return total[:, None], 0 * total


def test_a_score_is_split_and_its_tiles_shrink_until_they_fit(bench, resources, monkeypatch):
    hardware = resources.device.hardware
    bench, tiles = bench("off", replace(hardware, sizes=replace(hardware.sizes, call_genes=4 * 64))), []
    failing_when(monkeypatch, lambda sent: tiles.append(len(sent)) or len(sent) > 16, MemoryError())
    encoding = Encoding(gene_sums, (), ("sum",), 1, (Segment(3, 4),), np.zeros(3, np.int32), np.full(3, 9, np.int32))
    genomes = np.random.default_rng(0).integers(10, size=(200, 3))
    objectives, _ = asyncio.run(Scorer(bench.batcher, encoding).score(Caller("p", urgent=True), genomes))
    assert objectives[:, 0].tolist() == genomes.sum(axis=1).tolist() and max(tiles) == 64


def test_sizes_follow_the_devices_memory():
    assert fitted(SIZES["gpu"], 80 * 2**30) == SIZES["gpu"]
    small = fitted(SIZES["gpu"], 2**30)
    assert small.call_genes == small.merged_search_genes == 2**23 and small.population_genes == 2**19
