"""Puts a layout's orders, figures and violations together as a Solution."""

from collections.abc import Iterator

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt.notices import add_notices, warning
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.assessment import assess, minimized, term_of
from plantopt_kernels.problems.turret_punch.check.comparisons import write_comparisons
from plantopt_kernels.problems.turret_punch.check.orders import Orders, best_orders
from plantopt_kernels.problems.turret_punch.check.report import write_report, write_today
from plantopt_kernels.problems.turret_punch.check.rows import read_stations
from plantopt_kernels.problems.turret_punch.check.rules import move_count, violations
from plantopt_kernels.problems.turret_punch.instance.press import NOWHERE, Press


def check(press: Press, plan: api.Plan) -> api.Solution:
    solution, orders = check_quickly(press, plan)
    write_comparisons(press, orders.stations, solution.report)
    write_today(press, solution.report)
    return solution


def check_quickly(press: Press, plan: api.Plan) -> tuple[api.Solution, Orders]:
    """Without today's layout and the random ones, which take far longer the first time."""
    turret = press.turret
    stations, repeated = read_stations(press, plan)
    orders = best_orders(turret, press.routes, _completed(press, stations))
    values = orders.lengths(turret.legs, turret.change_cost) * press.routes.count
    solution = api.Solution(plan=plan)
    write_report(press, orders, solution.report)
    moves = solution.report.move_count = move_count(press, stations)
    objectives = (
        minimized(name, value, "s" if name == "seconds" else "")
        for name, value in zip(press.objective_names, (values.sum(), moves), strict=False)
    )
    broken = violations(press, stations, repeated)
    solution.assessment.CopyFrom(assess(objectives, _terms(press, values), broken, press.notices))
    solution.assessment.left_out_ids.extend(press.left_out_ids)
    if missing := [press.tools.ids[tool] for tool in np.flatnonzero(stations == NOWHERE)]:
        said = "The figures count each missing tool in a free station."
        add_notices(solution.assessment, [warning("tools_missing", said, missing)])
    return solution, orders


def _completed(press: Press, stations: Ints) -> Ints:
    """A missing tool still has to be turned to."""
    free = np.setdiff1d(np.arange(len(press.turret.ids)), stations)
    completed = stations.copy()
    completed[stations == NOWHERE] = np.resize(free, np.count_nonzero(stations == NOWHERE))
    return completed


def _terms(press: Press, values: Floats) -> Iterator[common.Term]:
    routes, objective = press.routes, press.turret.measure
    if routes.schedule is not None:
        yield term_of(objective, "simulated_sheets", values.sum())
        return
    name = "part" if press.goal.basis == api.BASIS_PARTS else "nest"
    for route_id, value in zip(routes.ids, values.tolist(), strict=False):
        yield term_of(objective, name, value, route_id)
    if len(values) > len(routes.ids):
        yield term_of(objective, "flows", values[len(routes.ids) :].sum())
