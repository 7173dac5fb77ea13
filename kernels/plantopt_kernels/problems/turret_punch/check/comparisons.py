"""A layout beside today's and beside random ones, on each body of work."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.turret_punch.check.orders import Orders, best_orders, least_values
from plantopt_kernels.problems.turret_punch.check.robustness import robustness
from plantopt_kernels.problems.turret_punch.instance.batches import effort
from plantopt_kernels.problems.turret_punch.instance.press import NOWHERE, Basis, Press, Routes
from plantopt_kernels.problems.turret_punch.layouts import random_layouts

# The `effort` that random layouts may take on one body of work: about a tenth of a second.
_SAMPLE_EFFORT = 3 * 10**7


class Yardstick(NamedTuple):
    """All that no plan changes. Values have one column for each schedule, or just one."""

    current_orders: Orders | None
    current: dict[Basis, Floats]
    random: dict[Basis, Floats]


_yardsticks: WeakKeyDictionary[Press, Yardstick] = WeakKeyDictionary()


def yardstick_of(press: Press) -> Yardstick:
    if press not in _yardsticks:
        _yardsticks[press] = _measure(press)
    return _yardsticks[press]


def _measure(press: Press) -> Yardstick:
    tools, study = press.tools, press.study
    layouts = random_layouts(tools.allowed, study.random_layout_count, np.random.default_rng(study.seed))
    random = {}
    for basis, routes in press.work.items():
        count = None if basis == api.BASIS_FRESH_SCHEDULES else max(2, _SAMPLE_EFFORT // (1 + effort(routes.batches)))
        random[basis] = np.array([_values(press, routes, layout[tools.holder]) for layout in layouts[:count]])
    if NOWHERE in tools.home:
        return Yardstick(None, {}, random)
    today = tools.home[tools.holder]
    current = {basis: _values(press, routes, today) for basis, routes in press.work.items()}
    return Yardstick(best_orders(press.turret, press.routes, today), current, random)


def _values(press: Press, routes: Routes, stations: Ints) -> Floats:
    values = least_values(press.turret, routes, stations)
    return np.array([values @ routes.count] if routes.schedule is None else np.bincount(routes.schedule, values))


def write_comparisons(press: Press, stations: Ints, report: api.Report) -> None:
    yardstick = yardstick_of(press)
    for basis, routes in press.work.items():
        own, random = _values(press, routes, stations), yardstick.random[basis]
        row = report.comparisons.add(basis=basis, value=own.mean(), random_layout_count=len(random))
        if basis in yardstick.current:
            row.current_value = yardstick.current[basis].mean()
            row.saving_against_current = 1 - row.value / row.current_value if row.current_value else 0
        if not len(random):
            continue
        row.random_mean = random.mean()
        row.saving_against_random = 1 - row.value / row.random_mean if row.random_mean else 0
        if basis == api.BASIS_FRESH_SCHEDULES:
            report.robustness.CopyFrom(robustness(own, random, press.study.confidence))
            report.robustness.sheet_count = len(routes.count) / len(own)
            report.robustness.demand_scale = press.study.demand_scale
    report.random_layouts.extend(api.RandomLayout(value=values.mean()) for values in random)
