"""Runs tabu search and simulated annealing in steps, from one schedule to a better one."""

import math
from collections.abc import Generator

import numpy as np

from plantopt_kernels.problems.distributed_scheduling.instance.shop import HANDLING
from plantopt_kernels.problems.distributed_scheduling.scalar_objective import ScalarObjective
from plantopt_kernels.problems.distributed_scheduling.solve import moves, tabu
from plantopt_kernels.problems.distributed_scheduling.solve.context import Context
from plantopt_kernels.problems.distributed_scheduling.ticks import Schedule, Ticks
from plantopt_kernels.problems.distributed_scheduling.warm_up import small_schedule
from plantopt_kernels.runtime.native import NativeStep
from plantopt_kernels.search.annealing import Progress
from plantopt_kernels.search.cooling import Cooling

# Operations visited in one step: about 20 ms of each.
_TABU_STEP_WORK = 700_000
_ANNEAL_STEP_WORK = 3_000_000
_LAST_TEMPERATURE = 0.003

Search = Generator[None, None, Schedule]


def _tabu_example() -> tuple[Ticks, tabu.Walk, int]:
    ticks, schedule = small_schedule()
    return ticks, tabu.walk_from(ticks, schedule, math.inf, np.random.default_rng(0)), 1


TABU, ANNEAL = NativeStep(tabu.tabu_step, _tabu_example), moves.ANNEALER.step


def tabu_search(
    context: Context, start: Schedule, objective: ScalarObjective, patience: int, random: np.random.Generator
) -> Search:
    """Until `patience` iterations bring nothing better."""
    ticks = context.ticks
    walk = tabu.walk_from(ticks, start, objective.limits[HANDLING], random)
    iterations = min(patience, max(1, _TABU_STEP_WORK // (len(ticks.job) + len(ticks.machine) // 8)))
    best = start
    while walk.counters[tabu.STALL] < patience:
        context.run.on_cpu(TABU, ticks, walk, iterations)
        if not 0 < iterations <= walk.counters[tabu.STALL] < tabu.STUCK or best is start:
            best = context.add_list(walk.best_order, walk.best_option)
        context.offer()
        yield
    return best


def annealing(
    context: Context,
    start: Schedule,
    objective: ScalarObjective,
    first_temperature: float,
    step_count: int,
    random: np.random.Generator,
) -> Search:
    ticks = context.ticks
    chain = moves.chain_from(ticks, start, objective, random)
    per_step = max(2, min(_ANNEAL_STEP_WORK // (len(ticks.job) + 20), 200 * len(ticks.job)))
    best, record = start, chain.record[:3].copy()

    def after_step(progress: Progress) -> None:
        nonlocal best
        # The penalty adapts so that the chain stays near the limits and crosses them now and then.
        factor = 1.4 if chain.record[moves.WITHIN_LIMITS] < 0.2 * progress.stage.move_count else 0.9
        chain.state[moves.PENALTY] = min(max(chain.state[moves.PENALTY] * factor, 0.01), 1e4)
        if (chain.record[:3] != record).any():
            best, record[:] = context.add_list(chain.best_order, chain.best_option), chain.record[:3]
        context.offer()

    cooling = Cooling(first_temperature, _LAST_TEMPERATURE, step_count * per_step, per_step)
    yield from moves.ANNEALER.anneal(context.run, ticks, chain, cooling, after_step)
    return best
