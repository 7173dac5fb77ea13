"""Every rule of the model, each with the items that break it."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt_kernels.assessment import excess, figure, violation
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.robotic_line.check.figures import Figures
from plantopt_kernels.problems.robotic_line.instance.line import NOWHERE, Line

Violations = Iterator[common.Violation]


def violations(line: Line, station: list[int], figures: Figures) -> Violations:
    yield from loops(line)
    yield from _places(line, station)
    yield from _sites(line, figures)
    yield from _precedences(line, station)
    yield from _groups(line, station)
    yield from _cycles(line, figures)
    yield from tips(line, figures)
    if (over := len(figures.moved) - line.max_moves) > 0:
        message = f"It moves {len(figures.moved):,} operations; the limit is {line.max_moves:,}."
        yield violation("max_move_count", [], over, message)
    if (over := int(figures.is_open.sum()) - line.max_stations) > 0:
        message = f"It opens {figures.is_open.sum():,} stations; the limit is {line.max_stations:,}."
        yield violation("max_station_count", [], over, message)


def loops(line: Line) -> Violations:
    if line.loop:
        model_id, ids = line.names(line.loop[0])[0], [line.operations.ids[each] for each in line.loop]
        chain = " before ".join([*ids[:12], *["..."] * (len(ids) > 12), ids[0]])
        message = f"The precedences of model {model_id} go round in a circle: {chain}."
        yield violation("precedence_cycle", [model_id, *ids], 1, message)


def _places(line: Line, station: list[int]) -> Violations:
    ids = line.stations.ids
    for operation, (at, pin) in enumerate(zip(station, line.pin.tolist(), strict=True)):
        if at == NOWHERE:
            yield violation("missing", line.names(operation), 1, f"There is no station for {line.words(operation)}.")
            continue
        if not line.operations.reach[operation, at]:
            message = f"Station {ids[at]} does not reach {line.words(operation)}."
            yield violation("reach", [*line.names(operation), ids[at]], 1, message)
        if pin not in (NOWHERE, at):
            message = f"The pin of {line.words(operation)} is at station {ids[pin]}, not at {ids[at]}."
            yield violation("pin", [*line.names(operation), ids[pin]], 1, message)


def _sites(line: Line, figures: Figures) -> Violations:
    site = line.stations.site
    for crowded in np.flatnonzero(np.bincount(site[figures.is_open]) > 1):
        ids = [line.stations.ids[at] for at in np.flatnonzero(figures.is_open & (site == crowded))]
        message = f"Stations {', '.join(ids)} share a position, so only one of them can be open."
        yield violation("position", ids, len(ids) - 1, message)


def _precedences(line: Line, station: list[int]) -> Violations:
    ids = line.stations.ids
    for before, after in line.precedences.tolist():
        if station[before] > station[after] != NOWHERE:
            (model_id, before_id), after_id = line.names(before), line.operations.ids[after]
            message = (
                f"In model {model_id}, operation {before_id} at station {ids[station[before]]} must not come after "
                f"operation {after_id} at station {ids[station[after]]}."
            )
            yield violation("precedence", [model_id, before_id, after_id], station[before] - station[after], message)


def _groups(line: Line, station: list[int]) -> Violations:
    for name, members in line.together.items():
        ids = [line.stations.ids[at] for at in sorted({station[member] for member in members} - {NOWHERE})]
        if len(ids) > 1:
            message = f"Group {name} must share one station, but is at {', '.join(ids)}."
            yield violation("together", [name, *ids], len(ids) - 1, message)
    for name, members in line.apart.items():
        for first, second in combinations(members, 2):
            if station[first] == station[second] != NOWHERE:
                station_id = line.stations.ids[station[first]]
                pair = f"{line.words(first)} and {line.words(second)}"
                message = f"Station {station_id} has {pair}, which group {name} keeps apart."
                yield violation("apart", [name, *line.names(first), *line.names(second), station_id], 1, message)


def _cycles(line: Line, figures: Figures) -> Violations:
    for model, model_id in enumerate(line.models.ids):
        cycle, slowest, loads = figures.cycle[model], line.models.max_cycle[model], figures.load[model]
        rule, limit, what = ("cycle", cycle, "its") if cycle < slowest else ("max_cycle", slowest, "its slowest")
        overloaded = [at for at in np.flatnonzero(loads > limit) if excess(loads[at], limit)]
        for at in overloaded:
            station_id = line.stations.ids[at]
            message = f"Station {station_id} needs {figure(loads[at])} s for model {model_id}"
            message += f"; {what} cycle is {figure(limit)} s."
            yield violation(rule, [model_id, station_id], loads[at] - limit, message)
        if not overloaded and (over := excess(cycle, slowest)):
            message = f"Model {model_id} is paced at {figure(cycle)} s; its slowest cycle is {figure(slowest)} s."
            yield violation("max_cycle", [model_id], over, message)


def tips(line: Line, figures: Figures) -> Violations:
    for at in cancellable(np.flatnonzero(figures.periods <= line.break_count)):
        station_id, wear, life = line.stations.ids[at], figures.wear[at], line.stations.life[at]
        # The tip must still last the period after the last break.
        edges = np.array([0, *figures.changes[at], line.break_count + 1])
        longest = (edges[1:] - edges[:-1]).argmax()
        start, end = edges[longest : longest + 2].tolist()
        if end - start > figures.periods[at]:
            when = "between two breaks" if end - start == 1 else f"in the {end - start} periods from period {start + 1}"
            spots = (end - start) * wear
            message = f"Station {station_id} welds {spots:,.1f} spots {when}; its tip may weld {figure(life)}."
            yield violation("tip_life", [station_id], spots - life, message)
    if line.crew_room is not None:
        for number, stations in cancellable(figures.changes_by_break.items()):
            if (count := len(stations)) > (room := int(line.crew_room[number - 1])):
                ids = [line.stations.ids[at] for at in stations]
                message = f"The crew has time for {room} of the {count} changes of break {number}."
                yield violation("crew", ids, count - room, message)
