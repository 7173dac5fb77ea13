"""Runs an annealing chain in steps."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from plantopt_kernels.problems.autoclave.instance.read import read
from plantopt_kernels.problems.autoclave.solve.anneal import anneal_step
from plantopt_kernels.problems.autoclave.solve.chain import VIOLATION, Aim, Chain, chain_from
from plantopt_kernels.problems.autoclave.solve.findings import Findings
from plantopt_kernels.problems.autoclave.tables import Layout, tables_of
from plantopt_kernels.problems.autoclave.warm_up import requests
from plantopt_kernels.runtime.native import NativeStep
from plantopt_kernels.runtime.run import SearchTask

# Pieces and areas visited in one step of about 30 ms, and what sampling a piece's scatter counts as.
_STEP_WORK, _SAMPLING_WORK = 3_000_000, 100
# Sampled figures are dear, and smoother, so they get fewer moves.
_SAMPLED_MOVES = 0.2
# A chain may take this share of the time that is left.
_MOST_TIME = 0.7


class Schedule(NamedTuple):
    moves: float
    # Temperatures, in minutes.
    hot: float
    cold: float
    # The least price of a minute of violation.
    penalty: float


def _example() -> tuple[Any, ...]:
    request = requests()[0]
    tables = tables_of(read(request.instance, request.goal))
    start = Layout(*np.zeros((2, len(tables.weight)), np.int64))
    return tables, chain_from(tables, start, Aim(), "", np.random.default_rng(0)), 1, 1.0, 1.0


ANNEAL = NativeStep(anneal_step, _example)


def cool(findings: Findings, chain: Chain, schedule: Schedule, report: Callable[[], None]) -> SearchTask:
    run, cell = findings.run, findings.cell
    moves, hot, cold, penalty = schedule
    work = min(cell.places, len(cell.pieces)) * (1 + _SAMPLING_WORK * cell.goal.is_sampled) + cell.floor.area_count
    per_step = _STEP_WORK // (work + cell.has_due_times * len(cell.pieces) // 4)
    step_count = math.ceil(moves * (_SAMPLED_MOVES if cell.goal.is_sampled else 1) / per_step)
    chain.penalty[:] = penalty
    began, cooled, step = run.progress, 0.0, 0
    while cooled < 1:
        step += 1
        by_the_clock = (run.progress - began) / max(_MOST_TIME * (1 - began), 1e-9)
        before, cooled = cooled, min(max(step / step_count, by_the_clock), 1)
        run.on_cpu(ANNEAL, findings.tables, chain, per_step, hot * (cold / hot) ** before, hot * (cold / hot) ** cooled)
        # The search is best along the edge of the limits, crossing it often; only at the end must it keep them.
        growth = np.where(chain.figures[:, VIOLATION] > 0, 20 * cooled**4, -5)
        chain.penalty[:] = np.maximum(chain.penalty * np.exp((cooled - before) * growth), penalty)
        if cooled == 1 or run.offer_due:
            report()
        yield
