"""The thesis's local search (LSH and MNS), by alternating optimisation.

It finds the best orders for a layout, then the best layout for those orders, and so on.
"""

from collections.abc import Generator

import numpy as np

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.turret_punch.check.orders import best_orders
from plantopt_kernels.problems.turret_punch.construct import first_layouts
from plantopt_kernels.problems.turret_punch.exact import gilmore_lawler
from plantopt_kernels.problems.turret_punch.incumbents import BestLayouts, ScoredLayout
from plantopt_kernels.problems.turret_punch.instance.press import Press
from plantopt_kernels.problems.turret_punch.layouts import layout_of, random_layouts
from plantopt_kernels.runtime.run import Run, SearchTask
from plantopt_kernels.search.quadratic.model import nearest_legal
from plantopt_kernels.search.quadratic.tabu import tabu_search

_USUAL_ROUNDS = 25
_TABU_ITERATIONS_PER_HOLDER = 50


def lsh(press: Press, start: api.Plan | None, run: Run) -> None:
    """From the caller's start, or else a random layout."""
    if incumbents := first_layouts(press, start, run):
        random = run.random()
        target = random_layouts(press.tools.allowed, 1, random)[0]
        if start is not None:
            given = layout_of(press, start)
            target = np.where(given < 0, target, given)
        run.drive([alternate(incumbents, legal(press, target, random), _USUAL_ROUNDS, random)])


def mns(press: Press, start: api.Plan | None, run: Run) -> None:
    """From the layout of maximum neighbourhood strength."""

    def search(incumbents: BestLayouts, random: np.random.Generator) -> SearchTask:
        layout = yield from strength_start(incumbents, random)
        yield from alternate(incumbents, layout, _USUAL_ROUNDS, random)

    if incumbents := first_layouts(press, start, run):
        run.drive([search(incumbents, run.random())])


def strength_start(incumbents: BestLayouts, random: np.random.Generator) -> Generator[None, None, Ints]:
    """The best layout if every two tools of a part followed each other."""
    return _best_layout(incumbents, incumbents.workload.strengths(), incumbents.best.layout, random)


def legal(press: Press, target: Ints, random: np.random.Generator) -> Ints:
    layout = nearest_legal(press.tools.allowed, press.tools.move_costs, press.goal.max_moves, target, random)
    assert layout is not None
    return layout


def constraints_of(press: Press) -> gilmore_lawler.Constraints:
    return gilmore_lawler.Constraints(
        press.turret.legs, press.tools.allowed, press.tools.move_costs, press.goal.max_moves
    )


def alternate(
    incumbents: BestLayouts, layout: Ints, usual_rounds: int, random: np.random.Generator
) -> Generator[None, None, ScoredLayout]:
    """Until the flows stop changing or the rounds run out. The incumbents get each layout that is the best so far."""
    press, tools = incumbents.press, incumbents.press.tools
    membership = np.eye(len(layout))[tools.holder]
    earlier: Floats | None = None
    for rounds_left in reversed(range(press.goal.paper.round_count or usual_rounds)):
        flow = membership.T @ best_orders(press.turret, press.routes, layout[tools.holder]).changes() @ membership
        value = _cost(press, flow, layout) + incumbents.workload.constant
        if value < incumbents.best.value * (1 - 1e-9):
            incumbents.add_layout(layout)
        if not rounds_left or (earlier is not None and np.array_equal(flow, earlier)):
            break
        layout, earlier = (yield from _best_layout(incumbents, flow, layout, random)), flow
    return ScoredLayout(value, tools.move_count(layout), layout)


def _cost(press: Press, flow: Floats, layout: Ints) -> float:
    return float((flow * press.turret.legs[np.ix_(layout, layout)]).sum())


def _best_layout(
    incumbents: BestLayouts, flow: Floats, start: Ints, random: np.random.Generator
) -> Generator[None, None, Ints]:
    press, run = incumbents.press, incumbents.run
    if press.goal.paper.inner_solver != api.INNER_SOLVER_BRANCH_AND_BOUND:
        iterations = _TABU_ITERATIONS_PER_HOLDER * len(start)
        found = yield from tabu_search(run, incumbents.quadratic(flow), start, iterations, random)
        return found.places
    for update in run.in_worker(gilmore_lawler.best_layout, constraints_of(press), flow, _cost(press, flow, start)):
        start = start if update.layout is None else update.layout
        yield
    return start
