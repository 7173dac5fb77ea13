"""Runs the annealing in steps, from one line-up to a better one."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from plantopt_kernels.problems.bulk_port.arrays import LineUp, PortArrays, line_up
from plantopt_kernels.problems.bulk_port.solve import anneal
from plantopt_kernels.problems.bulk_port.solve.findings import Findings
from plantopt_kernels.problems.bulk_port.warm_up import small_arrays
from plantopt_kernels.runtime.native import NativeStep

# Stays timed in one step: about 20 ms.
_STEP_WORK = 2_500_000
_MOST_MOVES_A_VESSEL = 1000
# Temperatures are shares of what it costs a typical vessel to wait for one other.
_LAST_TEMPERATURE = 0.01


class Cooling(NamedTuple):
    first_temperature: float
    step_count: int


def _example() -> tuple[PortArrays, anneal.Chain, int, float, float]:
    arrays = small_arrays()
    chain = anneal.chain_from(arrays, line_up(arrays, arrays.first_option[:-1]), False, np.random.default_rng(0))
    return arrays, chain, 1, 1.0, 1.0


ANNEAL = NativeStep(anneal.anneal_step, _example)


def annealing(
    findings: Findings,
    arrays: PortArrays,
    start: LineUp,
    cooling: Cooling,
    random: np.random.Generator,
    *,
    by_makespan: bool,
) -> Generator[None, None, LineUp]:
    """Cools over its steps, or by the end of the run if that comes first. `arrays` may have a deadline.

    It returns the line-up at which it ends.
    """
    run, chain, count = findings.run, anneal.chain_from(arrays, start, by_makespan, random), len(arrays.number)
    moves = min(_STEP_WORK // (15 + count // len(np.unique(arrays.berth))), _MOST_MOVES_A_VESSEL * count)
    minute, wait = arrays.minute_cost, arrays.minute_cost * arrays.usual_duration
    # What a minute past a limit costs, in minutes of waiting.
    penalty = 10 ** random.uniform(0.5, 2) if by_makespan else 10.0
    first = cooling.first_temperature * (1 + by_makespan * penalty / 5)
    record, began = chain.record[:3].copy(), run.progress
    for step in range(cooling.step_count):
        cooled = max(step / max(cooling.step_count - 1, 1), (run.progress - began) / max(1 - began, 1e-9))
        temperature = first * min(1, _LAST_TEMPERATURE / first) ** cooled
        run.on_cpu(ANNEAL, arrays, chain, moves, float(temperature * wait), float(penalty * minute))
        if not by_makespan or chain.record[anneal.EXCESS]:
            # The search is best along the edge of the limits, crossing it now and then.
            penalty = min(max(penalty * (1.6 if chain.record[anneal.FEASIBLE_SHARE] < 0.2 else 0.85), 0.1), 1e6)
        if (chain.record[:3] != record).any():
            findings.add(chain.best)
            record = chain.record[:3].copy()
        findings.offer()
        yield
    return line_up(arrays, chain.queue[np.arange(count + 1) < chain.length[:, None]])
