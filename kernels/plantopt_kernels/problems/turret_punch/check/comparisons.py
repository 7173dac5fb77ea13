"""A layout beside today's and beside random ones, on each body of work."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.turret_punch.check.orders import Orders, best_orders, least_values
from plantopt_kernels.problems.turret_punch.check.robustness import robustness
from plantopt_kernels.problems.turret_punch.instance.press import NOWHERE, Basis, Press, Routes
from plantopt_kernels.problems.turret_punch.layouts import random_layouts

_USUAL_LAYOUTS, _FEWEST_LAYOUTS = 100, 5
# The `effort` for random layouts on the last body of work (about a quarter of a second), and on each earlier one.
_LAST_EFFORT, _EARLIER_EFFORT = 8 * 10**7, 10**7
# The most values of a route under a layout that are held at once.
_MOST_VALUES = 2_000_000


class Baselines(NamedTuple):
    """Today's layout and the random ones, which no plan changes. Values have a column for each schedule."""

    current_orders: Orders | None
    current: dict[Basis, Floats]
    random: dict[Basis, Floats]


_baselines: WeakKeyDictionary[Press, Baselines] = WeakKeyDictionary()


def baselines_of(press: Press) -> Baselines:
    if press not in _baselines:
        _baselines[press] = _measure(press)
    return _baselines[press]


def _measure(press: Press) -> Baselines:
    tools, study = press.tools, press.study
    count = study.random_layout_count or _USUAL_LAYOUTS
    layouts = random_layouts(tools.allowed, count, np.random.default_rng(study.seed))[:, tools.holder]
    random = {}
    for basis, routes in press.work.items():
        effort = _LAST_EFFORT if basis == list(press.work)[-1] else _EARLIER_EFFORT
        count = study.random_layout_count or max(_FEWEST_LAYOUTS, effort // routes.effort)
        random[basis] = _values(press, routes, layouts[:count])
    if NOWHERE in tools.home:
        return Baselines(None, {}, random)
    today = tools.home[tools.holder]
    current = {basis: _values(press, routes, today[None])[0] for basis, routes in press.work.items()}
    return Baselines(best_orders(press.turret, press.routes, today), current, random)


def _values(press: Press, routes: Routes, layouts: Ints) -> Floats:
    """[layout, schedule]"""
    if len(layouts) > 1 and len(layouts) * len(routes.count) > _MOST_VALUES:
        return np.vstack([_values(press, routes, half) for half in np.array_split(layouts, 2)])
    values = least_values(press.turret, routes, layouts)
    if routes.schedule is None:
        return (values @ routes.count)[:, None]
    return np.add.reduceat(values, np.flatnonzero(np.diff(routes.schedule, prepend=-1)), axis=1)


def write_comparisons(press: Press, stations: Ints, report: api.Report) -> None:
    baselines = baselines_of(press)
    for basis, routes in press.work.items():
        own, random = _values(press, routes, stations[None])[0], baselines.random[basis]
        row = report.comparisons.add(basis=basis, value=own.mean(), random_layout_count=len(random))
        if basis in baselines.current:
            row.current_value = baselines.current[basis].mean()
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
