"""Reads the tools, where each may stand, and where each stands today."""

from collections.abc import Sequence

import numpy as np

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt.notices import Notice, warning
from plantopt_kernels.arrays import Bools, Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.columns import column, index
from plantopt_kernels.problems.turret_punch.instance.press import NOWHERE, Tools, Turret
from plantopt_kernels.validation import Faults, listed


def read_tools(instance: api.Instance, turret: Turret, faults: Faults, notices: list[Notice]) -> Tools:
    rows = instance.tools
    ids, number, stage = [row.id for row in rows], index(rows), column(rows, "stage").astype(np.int64)
    holders: dict[str | int, int] = {}
    holder = np.array([holders.setdefault(row.multi_tool_id or at, len(holders)) for at, row in enumerate(rows)])
    first_tools = np.unique(holder, return_index=True)[1]
    pins = _read_placements("instance.pins", instance.pins, number, turret, faults)
    permits, needs_sleeve = _read_permits(rows, turret, pins, faults)
    fits = np.logical_and.reduce(list(permits.values()))
    allowed = np.array([fits[holder == each].all(axis=0) for each in range(len(holders))])
    home = _read_homes(instance, number, holder, turret, faults)
    misplaced = [ids[first_tools[each]] for each in np.flatnonzero(home != NOWHERE) if not allowed[each, home[each]]]
    if misplaced:
        said = f"Today's layout breaks a rule, so these must move: {listed(misplaced)}."
        notices.append(warning("misplaced_today", said, misplaced))
    return Tools(ids, number, stage, holder, first_tools, permits, needs_sleeve, allowed, home)


def _read_permits(
    rows: Sequence[api.Tool], turret: Turret, pins: Ints, faults: Faults
) -> tuple[dict[str, Bools], Bools]:
    stations = turret.rows
    sizes, needed = [_size(station.size) for station in stations], [_size(row.size) for row in rows]
    if len(set(needed) - {""}) > 1 and not any(sizes) and not any(row.allowed_station_ids for row in rows):
        faults.add("instance.stations", "need a size each, because the tools differ in the size that they need")
    if len(set(sizes) - {""}) > 1 and not any(row.size or row.allowed_station_ids for row in rows):
        faults.add("instance.tools", "need a size each, because the stations differ in size")
    exact = np.array([[not own or size in ("", own) for size in sizes] for own in needed])
    sleeved = np.zeros_like(exact)
    listed = np.ones_like(exact)
    for at, row in enumerate(rows):
        path = f"instance.tools[{at}]"
        if others := set(map(_size, cancellable(row.sleeve_sizes))):
            sleeved[at] = [size in others for size in sizes]
            if not row.size:
                faults.add(f"{path}.size", "is required if there are sleeve_sizes")
        if row.allowed_station_ids:
            named = faults.references(f"{path}.allowed_station_ids", row.allowed_station_ids, turret.number, "station")
            listed[at] = np.isin(np.arange(len(stations)), named)
    permits = {
        "size": exact | sleeved,
        "auto_index": ~np.outer([row.needs_auto_index for row in rows], [not each.auto_index for each in stations]),
        "allowed_stations": listed,
        "keep_empty": np.tile([not each.keep_empty for each in stations], (len(rows), 1)),
        "pin": (pins[:, None] == NOWHERE) | (pins[:, None] == np.arange(len(stations))),
    }
    return permits, sleeved & ~exact


def _size(text: str) -> str:
    return "".join(text.casefold().split())


def _read_placements(
    table: str, rows: Sequence[api.Placement], number: dict[str, int], turret: Turret, faults: Faults
) -> Ints:
    stations = np.full(len(number), NOWHERE)
    seen: set[str] = set()
    for at, row in enumerate(rows):
        faults.unique(f"{table}[{at}].tool_id", row.tool_id, seen, "tool")
        if (station := faults.reference(f"{table}[{at}]", row, "station_id", turret.number, "station")) is not None:
            stations[number[row.tool_id]] = station
    return stations


def _read_homes(instance: api.Instance, number: dict[str, int], holder: Ints, turret: Turret, faults: Faults) -> Ints:
    table = "instance.current_placements"
    _read_placements(table, instance.current_placements, number, turret, faults)
    home = np.full(holder.max() + 1, NOWHERE)
    for at, row in enumerate(instance.current_placements):
        if row.station_id in turret.number:
            own, station = holder[number[row.tool_id]], turret.number[row.station_id]
            if home[own] not in (NOWHERE, station):
                faults.add(f"{table}[{at}].station_id", "an earlier row puts this tool or its multi-tool elsewhere")
            elif home[own] == NOWHERE and station in home:
                faults.add(f"{table}[{at}].station_id", "already holds another tool, and they share no multi-tool")
            home[own] = station
    return home
