"""The thesis's local search: the best orders for a layout, then the best layout for those orders, and so on."""

from collections.abc import Generator

import numpy as np

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.turret_punch.check.orders import best_orders
from plantopt_kernels.problems.turret_punch.exact import gilmore_lawler
from plantopt_kernels.problems.turret_punch.instance.press import Press
from plantopt_kernels.problems.turret_punch.layouts import layout_of, random_layouts
from plantopt_kernels.problems.turret_punch.solve.findings import Findings, Found
from plantopt_kernels.runtime.run import Run, SearchTask
from plantopt_kernels.search.quadratic.model import nearest_legal
from plantopt_kernels.search.quadratic.tabu import tabu_search

_USUAL_ROUNDS = 25
_TABU_ITERATIONS_PER_HOLDER = 50


def lsh(press: Press, start: api.Plan | None, run: Run) -> None:
    """From the caller's start, or else a random layout."""
    findings, random = Findings(press, run), run.random()

    def search() -> SearchTask:
        wish = random_layouts(press.tools.allowed, 1, random)[0]
        if start is not None:
            given = layout_of(press, start)
            wish = np.where(given < 0, wish, given)
        yield from alternate(findings, legal(press, wish, random), _USUAL_ROUNDS, random)

    if findings.begin(start):
        run.drive([search()])


def mns(press: Press, start: api.Plan | None, run: Run) -> None:
    findings, random = Findings(press, run), run.random()

    def search() -> SearchTask:
        layout = yield from strength_start(findings, random)
        yield from alternate(findings, layout, _USUAL_ROUNDS, random)

    if findings.begin(start):
        run.drive([search()])


def strength_start(findings: Findings, random: np.random.Generator) -> Generator[None, None, Ints]:
    """The best layout if every two tools of a part followed each other."""
    return _best_layout(findings, findings.workload.strengths(), findings.best().layout, random)


def legal(press: Press, wish: Ints, random: np.random.Generator) -> Ints:
    layout = nearest_legal(press.tools.allowed, press.tools.spend, press.goal.max_moves, wish, random)
    assert layout is not None
    return layout


def site_of(press: Press) -> gilmore_lawler.Site:
    return gilmore_lawler.Site(press.turret.legs, press.tools.allowed, press.tools.spend, press.goal.max_moves)


def alternate(
    findings: Findings, layout: Ints, usual_rounds: int, random: np.random.Generator
) -> Generator[None, None, Found]:
    """Until the flows stop changing or the rounds run out. The findings get each layout that is the best so far."""
    press, tools = findings.press, findings.press.tools
    membership = np.eye(len(layout))[tools.holder]
    earlier: Floats | None = None
    for rounds_left in reversed(range(press.goal.paper.round_count or usual_rounds)):
        flow = membership.T @ best_orders(press.turret, press.routes, layout[tools.holder]).changes() @ membership
        value = _cost(press, flow, layout) + findings.workload.constant
        if value < findings.best().value * (1 - 1e-9):
            findings.add(layout)
        if not rounds_left or (earlier is not None and np.array_equal(flow, earlier)):
            break
        layout, earlier = (yield from _best_layout(findings, flow, layout, random)), flow
    return Found(value, findings.move_count(layout), layout)


def _cost(press: Press, flow: Floats, layout: Ints) -> float:
    return float((flow * press.turret.legs[np.ix_(layout, layout)]).sum())


def _best_layout(
    findings: Findings, flow: Floats, start: Ints, random: np.random.Generator
) -> Generator[None, None, Ints]:
    press, run = findings.press, findings.run
    if press.goal.paper.inner_solver != api.INNER_SOLVER_BRANCH_AND_BOUND:
        iterations = _TABU_ITERATIONS_PER_HOLDER * len(start)
        found = yield from tabu_search(run, findings.quadratic(flow), start, iterations, random)
        return found.places
    for news in run.in_worker(gilmore_lawler.best_layout, site_of(press), flow, _cost(press, flow, start)):
        start = start if news.layout is None else news.layout
        yield
    return start
