"""Tunes a dispatch rule to the shop in hand, with an evolution strategy.

One changed priority scrambles the rest of a dispatched schedule, so single trials say little. The strategy shifts
every job's priority at once, and follows what the better half of many trials have in common.
"""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.distributed_scheduling.constrained.arrays import Arrays
from plantopt_kernels.problems.distributed_scheduling.constrained.dispatch import DispatcherState, Rule, advance, begin
from plantopt_kernels.problems.distributed_scheduling.constrained.energy import (
    PenaltyWeights,
    beats_record,
    copy,
    energy,
)
from plantopt_kernels.problems.distributed_scheduling.constrained.placing import PartialSchedule
from plantopt_kernels.search.native import native_step

# Operations placed in one step: about 20 ms.
_STEP_WORK = 60_000
_SPREAD, _RATE, _WEIGHT_SPREAD = 0.5, 0.5, 0.3


class Trials(NamedTuple):
    base: Floats
    latest: Floats
    # [trial, job] and [trial, weight]
    shifts: Floats
    weights: Floats
    energies: Floats
    shifted: Floats
    record: Floats
    best_order: Ints
    best_option: Ints


@native_step
def try_rules(
    arrays: Arrays, weighting: PenaltyWeights, trials: Trials, dispatcher: DispatcherState, partial: PartialSchedule
) -> int:
    for trial in range(len(trials.energies)):
        for operation in range(len(trials.base)):
            trials.shifted[operation] = trials.base[operation] + trials.shifts[trial, arrays.job[operation]]
        begin(arrays, dispatcher, partial)
        advance(arrays, Rule(trials.shifted, trials.latest, trials.weights[trial]), dispatcher, partial, 2**62)
        trials.energies[trial] = energy(weighting, partial.totals)
        if beats_record(weighting, partial.totals, trials.record):
            copy(dispatcher.order, trials.best_order)
            copy(partial.option, trials.best_option)
    return len(trials.energies)


def trials_of(arrays: Arrays, rule: Rule, row_count: int = 0) -> Trials:
    count, job_count = len(arrays.job), arrays.job[-1] + 1
    rows = row_count or 2 * min(max(_STEP_WORK // (2 * count), 2), 32)
    return Trials(
        rule.base,
        rule.latest,
        np.zeros((rows, job_count)),
        np.tile(rule.weights, (rows, 1)),
        np.zeros(rows),
        np.zeros(count),
        np.full(3, math.inf),
        np.zeros(count, np.int64),
        np.zeros(count, np.int64),
    )


def generations(trials: Trials, groups: Ints, random: np.random.Generator) -> Generator[None, float, None]:
    """Fills the trials, and once their energies are in, learns from them. It is sent how far the search has cooled."""
    (rows, job_count), first_weights = trials.shifts.shape, trials.weights[0].copy()
    mean, cooled = np.zeros(job_count + len(first_weights)), 0.0
    while True:
        noise = random.standard_normal((rows // 2, len(mean)))
        # The parts of an assembly are of no use without each other.
        noise[:, :job_count] = (
            0.45 * noise[:, :job_count] + 0.9 * random.standard_normal((rows // 2, job_count))[:, groups]
        )
        noise = np.concatenate([noise, -noise])
        spread = _SPREAD * 0.25**cooled
        points = mean + spread * noise
        trials.shifts[:] = points[:, :job_count]
        trials.weights[:] = first_weights * np.exp(np.clip(_WEIGHT_SPREAD * points[:, job_count:], -8, 8))
        cooled = yield
        merit = 0.5 - np.argsort(np.argsort(trials.energies)) / (rows - 1)
        mean += _RATE * spread * (merit @ noise) / math.sqrt(rows)
