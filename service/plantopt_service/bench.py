"""`plantopt bench`: what this machine's device does with each problem's kernels, alone and merged.

It drives the batcher directly, so gRPC's cost is not in these figures.
"""

import asyncio
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from plantopt_kernels.device.batcher import Batcher
from plantopt_kernels.device.program import Work
from plantopt_kernels.device.scoring import Scorer
from plantopt_kernels.problem import Problem
from plantopt_kernels.registry import all_problems
from plantopt_kernels.runtime.events import DeviceCall
from plantopt_kernels.runtime.executor import Caller
from plantopt_service.server import open_resources
from plantopt_service.settings import Settings
from plantopt_service.telemetry.metrics import Metrics

_SMALL_ROWS = 16
_SCORE_CALLERS, _SEARCH_CALLERS = (1, 8, 32), (1, 8)


class _Counts(Metrics):
    calls = callers = evaluations = 0

    def device_called(self, call: DeviceCall) -> None:
        self.calls += 1
        self.callers += call.caller_count
        self.evaluations += call.evaluation_count


def bench(settings: Settings) -> None:
    problems = all_problems(settings.problems)
    counters = {mode: _Counts() for mode in ("off", "on")}
    opened = {mode: open_resources(replace(settings, batching=mode), counted) for mode, counted in counters.items()}
    batchers = {mode: resources.device for mode, resources in opened.items()}
    hardware = batchers["on"].hardware
    print(f"Device: {hardware.name}, lanes: {batchers['on'].lane_count}")
    for problem in problems:
        print(f"\n{problem.name}, plans scored a second")
        print(f"{'work':<28}{'callers':>8}{'batching off':>14}{'on':>14}{'on / off':>10}{'callers a call':>16}")
        for name, work, is_score, count in _trials(problem, batchers["on"]):
            rates = {}
            for mode, batcher in batchers.items():
                callers = [Caller(problem.name, urgent=is_score) for _ in range(count)]
                rates[mode], width = asyncio.run(_measure(batcher, counters[mode], callers, work, settings.seconds))
            off, on = rates.values()
            print(f"{name:<28}{count:>8}{off:>14,.0f}{on:>14,.0f}{on / off:>10.2f}{width:>16.1f}", flush=True)
    for resources in opened.values():
        resources.close()


def _trials(problem: Problem[Any], batcher: Batcher) -> list[tuple[str, Work, bool, int]]:
    """(name, work, whether it is a Score, callers)"""
    request = problem.warm_up()[0]
    scorer = Scorer(batcher, problem.encode(problem.read(request.instance, request.goal)))
    encoding, trials = scorer.encoding, []
    for rows, counts in ((scorer.tile_rows, (1, batcher.lane_count + 1)), (_SMALL_ROWS, _SCORE_CALLERS)):
        genomes = np.random.default_rng(0).uniform(encoding.least, encoding.most, (rows, len(encoding.least)))
        work = scorer.work(genomes.astype(encoding.least.dtype))
        trials += [(f"Score, {rows:,} x {len(encoding.least)} genes", work, True, count) for count in counts]
    for step in problem.search_work(batcher.hardware, encoding)[:1]:
        work = step._replace(resident=batcher.for_rows(step.rows).upload(step.resident))
        trials += [("search step", work, False, count) for count in _SEARCH_CALLERS]
    return trials


async def _measure(
    batcher: Batcher, counted: _Counts, callers: Sequence[Caller], work: Work, seconds: float
) -> tuple[float, float]:
    """Evaluations a second, and callers a call, over a period in which nothing was being compiled."""
    batcher = batcher.for_rows(work.rows)

    async def keep_asking(caller: Caller, until: float) -> None:
        while time.monotonic() < until:
            await asyncio.wrap_future(batcher.submit(caller, work))

    while True:
        compiled, began = len(batcher.compiled_shapes()), time.monotonic()
        counted.calls = counted.callers = counted.evaluations = 0
        await asyncio.gather(*(keep_asking(caller, began + seconds) for caller in callers))
        elapsed = time.monotonic() - began
        await asyncio.to_thread(batcher.compiler.wait_until_idle)
        if len(batcher.compiled_shapes()) == compiled:
            return counted.evaluations / elapsed, counted.callers / counted.calls
