"""Runs the two Numba searches in steps, from one schedule to a better one."""

import math
from collections.abc import Generator

import numpy as np

from plantopt_kernels.problems.distributed_scheduling.instance.shop import HANDLING
from plantopt_kernels.problems.distributed_scheduling.scalar_objective import ScalarObjective
from plantopt_kernels.problems.distributed_scheduling.solve import anneal, tabu
from plantopt_kernels.problems.distributed_scheduling.solve.findings import Findings
from plantopt_kernels.problems.distributed_scheduling.ticks import Schedule, Ticks, schedule_of, to_ticks
from plantopt_kernels.problems.distributed_scheduling.warm_up import small_shop
from plantopt_kernels.runtime.native import NativeStep

# Operations visited in one step: about 20 ms of each.
_TABU_STEP_WORK = 700_000
_ANNEAL_STEP_WORK = 3_000_000
_LAST_TEMPERATURE = 0.003

Search = Generator[None, None, Schedule]


def _example() -> tuple[Ticks, Schedule, np.random.Generator]:
    ticks, _ = to_ticks(small_shop())
    return ticks, schedule_of(ticks, np.arange(len(ticks.job)), ticks.first_option[:-1]), np.random.default_rng(0)


def _tabu_example() -> tuple[Ticks, tabu.Walk, int]:
    ticks, schedule, random = _example()
    return ticks, tabu.walk_from(ticks, schedule, math.inf, random), 1


def _anneal_example() -> tuple[Ticks, anneal.Chain, int, float, float]:
    ticks, schedule, random = _example()
    return ticks, anneal.chain_from(ticks, schedule, ScalarObjective((1, 0, 0), (math.inf,) * 3), random), 1, 1.0, 1.0


TABU = NativeStep(tabu.tabu_step, _tabu_example)
ANNEAL = NativeStep(anneal.anneal_step, _anneal_example)


def tabu_search(
    findings: Findings, start: Schedule, objective: ScalarObjective, patience: int, random: np.random.Generator
) -> Search:
    """Until `patience` iterations bring nothing better."""
    ticks = findings.ticks
    walk = tabu.walk_from(ticks, start, objective.limits[HANDLING], random)
    iterations = min(patience, max(1, _TABU_STEP_WORK // (len(ticks.job) + len(ticks.machine) // 8)))
    best = start
    while walk.counters[tabu.STALL] < patience:
        findings.run.on_cpu(TABU, ticks, walk, iterations)
        if not 0 < iterations <= walk.counters[tabu.STALL] < tabu.STUCK or best is start:
            best = findings.add(walk.best_order, walk.best_option)
        findings.offer()
        yield
    return best


def annealing(
    findings: Findings,
    start: Schedule,
    objective: ScalarObjective,
    first_temperature: float,
    step_count: int,
    random: np.random.Generator,
) -> Search:
    """Cools over `step_count` steps, or by the end of the run if that comes first."""
    ticks, run = findings.ticks, findings.run
    chain = anneal.chain_from(ticks, start, objective, random)
    moves = max(2, min(_ANNEAL_STEP_WORK // (len(ticks.job) + 20), 200 * len(ticks.job)))
    best, record, penalty, began = start, chain.record[:3].copy(), 1.0, run.progress
    for step in range(step_count):
        cooled = max(step / step_count, (run.progress - began) / max(1 - began, 1e-9))
        temperature = first_temperature * min(1, _LAST_TEMPERATURE / first_temperature) ** cooled
        run.on_cpu(ANNEAL, ticks, chain, moves, float(temperature), penalty)
        # The search is best along the edge of the limits, crossing it now and then.
        penalty = min(max(penalty * (1.4 if chain.record[anneal.WITHIN_LIMITS] < 0.2 * moves else 0.9), 0.01), 1e4)
        if (chain.record[:3] != record).any():
            best, record = findings.add(chain.best_order, chain.best_option), chain.record[:3].copy()
        findings.offer()
        yield
    return best
