"""Runs the annealing in steps, from one line-up to a better one."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from plantopt_kernels.problems.bulk_port.quay import LineUp, Quay, line_up
from plantopt_kernels.problems.bulk_port.solve import anneal
from plantopt_kernels.problems.bulk_port.solve.findings import Findings
from plantopt_kernels.problems.bulk_port.warm_up import small_quay
from plantopt_kernels.runtime.native import NativeStep

# Stays timed in one step: about 20 ms.
_STEP_WORK = 2_500_000
_MOST_MOVES_A_VESSEL = 1000
# Temperatures are shares of what it costs a typical vessel to wait for one other.
_LAST_TEMPERATURE = 0.01


class Cooling(NamedTuple):
    first_temperature: float
    step_count: int


def _example() -> tuple[Quay, anneal.Chain, int, float, float]:
    quay = small_quay()
    chain = anneal.chain_from(quay, line_up(quay, quay.first_option[:-1]), False, np.random.default_rng(0))
    return quay, chain, 1, 1.0, 1.0


ANNEAL = NativeStep(anneal.anneal_step, _example)


def annealing(
    findings: Findings, quay: Quay, start: LineUp, cooling: Cooling, random: np.random.Generator, *, by_makespan: bool
) -> Generator[None, None, LineUp]:
    """Cools over its steps, or by the end of the run if that comes first. `quay` may have a deadline.

    It returns the line-up at which it ends.
    """
    run, chain, count = findings.run, anneal.chain_from(quay, start, by_makespan, random), len(quay.number)
    moves = min(_STEP_WORK // (15 + count // len(np.unique(quay.berth))), _MOST_MOVES_A_VESSEL * count)
    minute, wait = quay.minute_cost, quay.minute_cost * quay.usual_duration
    # What a minute past a limit costs, in minutes of waiting.
    penalty = 10 ** random.uniform(0.5, 2) if by_makespan else 10.0
    first = cooling.first_temperature * (1 + by_makespan * penalty / 5)
    record, began = chain.record[:3].copy(), run.progress
    for step in range(cooling.step_count):
        cooled = max(step / max(cooling.step_count - 1, 1), (run.progress - began) / max(1 - began, 1e-9))
        temperature = first * min(1, _LAST_TEMPERATURE / first) ** cooled
        run.on_cpu(ANNEAL, quay, chain, moves, float(temperature * wait), float(penalty * minute))
        if not by_makespan or chain.record[anneal.EXCESS]:
            # The search is best along the edge of the limits, crossing it now and then.
            penalty = min(max(penalty * (1.6 if chain.record[anneal.FEASIBLE_SHARE] < 0.2 else 0.85), 0.1), 1e6)
        if (chain.record[:3] != record).any():
            findings.add(chain.best)
            record = chain.record[:3].copy()
        findings.offer()
        yield
    return line_up(quay, chain.queue[np.arange(count + 1) < chain.length[:, None]])
