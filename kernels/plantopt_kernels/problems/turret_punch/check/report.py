"""The detail of a layout: its totals, its moves, its stations and the order of each part."""

from collections.abc import Iterator

import numpy as np

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt_kernels.arrays import Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.turret_punch.check.comparisons import baselines_of
from plantopt_kernels.problems.turret_punch.check.orders import Orders, best_orders
from plantopt_kernels.problems.turret_punch.instance.press import NOWHERE, Press, Turret

_MOST_TURNS = 200


def write_report(press: Press, orders: Orders, report: api.Report) -> None:
    turret, stations = press.turret, orders.stations
    report.basis = press.goal.basis
    report.steps = float(orders.lengths(turret.steps) @ press.routes.count)
    if turret.step_seconds:
        report.seconds = _seconds(turret, orders)
    report.floor = _lower_bound(press)
    report.between_sheet_steps = _between_sheets(turret, orders)
    report.moves.extend(_moves(press, stations))
    report.stations.extend(_stations(press, orders))
    for basis, routes in press.work.items():
        if routes.ids:
            own = orders if routes is press.routes else best_orders(turret, routes, stations)
            table = report.parts if basis == api.BASIS_PARTS else report.nests
            table.extend(_routes(press, own, held_out=basis == api.BASIS_HELD_OUT_NESTS))
    report.turns.extend(_turns(press, orders))


def write_today(press: Press, report: api.Report) -> None:
    if today := baselines_of(press).current_orders:
        report.current_turns.extend(_turns(press, today))
        if press.turret.step_seconds:
            report.current_seconds = _seconds(press.turret, today)


def _lower_bound(press: Press) -> float:
    """No layout does better: each further holder of a route takes a turn, and no turn is below the shortest."""
    turret, total = press.turret, 0.0
    shortest = turret.shortest_leg
    for batch in cancellable(press.routes.batches):
        turns = np.count_nonzero(np.diff(np.sort(press.tools.holder[batch.tools], axis=1), axis=1), axis=1)
        total += press.routes.count[batch.rows] @ (turns * shortest + (batch.tools.shape[1] - 1) * turret.change_cost)
    return float(total)


def _seconds(turret: Turret, orders: Orders) -> float:
    return float(orders.lengths(turret.waits, turret.index_seconds) @ orders.routes.count)


def _between_sheets(turret: Turret, orders: Orders) -> float:
    firsts, lasts = np.zeros((2, len(turret.ids)))
    for count, tools in orders.counted():
        np.add.at(firsts, orders.stations[tools[:, 0]], count)
        np.add.at(lasts, orders.stations[tools[:, -1]], count)
    return float(lasts @ turret.steps @ firsts / firsts.sum()) if firsts.any() else 0.0


def _moves(press: Press, stations: Ints) -> Iterator[api.Move]:
    tools, ids = press.tools, press.turret.ids
    home = tools.home[tools.holder]
    for tool in np.flatnonzero(stations != home) if tools.has_homes else ():
        yield api.Move(
            tool_id=tools.ids[tool],
            from_station_id="" if home[tool] == NOWHERE else ids[home[tool]],
            to_station_id=ids[stations[tool]],
            sleeve=bool(tools.needs_sleeve[tool, stations[tool]]),
        )


def _stations(press: Press, orders: Orders) -> list[api.StationReport]:
    tools = press.tools
    uses = np.zeros(len(press.turret.ids))
    for count, used in orders.counted():
        uses += np.bincount(orders.stations[used].ravel(), np.repeat(count, used.shape[1]), len(uses))
    rows = [api.StationReport(station_id=name, use_count=use) for name, use in zip(press.turret.ids, uses, strict=True)]
    for tool, (station, home) in enumerate(zip(orders.stations, tools.home[tools.holder], strict=True)):
        rows[station].tool_ids.append(tools.ids[tool])
        rows[station].sleeve |= bool(tools.needs_sleeve[tool, station])
        if home != NOWHERE:
            rows[home].current_tool_ids.append(tools.ids[tool])
    return rows


def _routes(press: Press, orders: Orders, held_out: bool) -> Iterator[api.Route]:
    turret, routes = press.turret, orders.routes
    values = orders.lengths(turret.legs, turret.change_cost) * routes.count
    shares, counts = (values / (values.sum() or 1)).tolist(), routes.count.tolist()
    steps, seconds = orders.lengths(turret.steps).tolist(), orders.lengths(turret.waits, turret.index_seconds).tolist()
    names = np.array(press.tools.ids, object)
    used: dict[int, list[str]] = {}
    for batch, tools in zip(routes.batches, orders.tools, strict=True):
        used.update(zip(batch.rows.tolist(), names[tools].tolist(), strict=True))
    for at, name in enumerate(cancellable(routes.ids)):
        yield api.Route(
            id=name,
            tool_ids=used[at],
            count=counts[at],
            steps=steps[at],
            seconds=seconds[at] if turret.step_seconds else None,
            share=shares[at],
            held_out=held_out,
        )


def _turns(press: Press, orders: Orders) -> Iterator[api.Turn]:
    changes, ids = orders.changes(), press.tools.ids
    either_way = np.triu(changes + changes.T)
    first, second = np.nonzero(either_way)
    counts = either_way[first, second]
    for at in np.argsort(-counts, kind="stable")[:_MOST_TURNS]:
        yield api.Turn(first_tool_id=ids[first[at]], second_tool_id=ids[second[at]], count=counts[at])
