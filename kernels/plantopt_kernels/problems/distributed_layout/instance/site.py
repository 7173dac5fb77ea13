"""Reads the locations, the distances between them, and where machines stand, must stand or may not."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api
from plantopt.notices import Notice, warning
from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.distances import mirrored
from plantopt_kernels.problems.distributed_layout.instance.plant import NOWHERE, Machines, Site
from plantopt_kernels.validation import MAX_NUMBER, Faults, quote

MAX_LOCATIONS = 500


def read_site(instance: api.Instance, machines: Machines, faults: Faults, notices: list[Notice]) -> Site:
    faults.enum("instance", instance, "metric")
    ids, number, coordinates = _read_locations(instance, len(machines.ids), faults, notices)
    distance = np.where(np.eye(len(ids), dtype=bool), 0, np.nan)
    if coordinates is not None:
        apart = np.abs(coordinates[:, None] - coordinates[None])
        distance = np.linalg.norm(apart, 2 if instance.metric == api.METRIC_EUCLIDEAN else 1, axis=2)
    elif instance.metric:
        notices.append(warning("no_effect", "The metric has no effect, because the locations have no coordinates."))
    distance = _overlaid(distance, "instance.distances", instance.distances, ids, number, faults, notices)
    if len(missing := np.argwhere(np.triu(np.isnan(distance)))):
        origin, target = (quote(ids[end]) for end in missing[0])
        count = f" ({len(missing):,} pairs are missing)" if len(missing) > 1 else ""
        faults.add("instance.distances", f"has no length between {origin} and {target}{count}; add it, or coordinates")
    move_distance = _overlaid(
        distance, "instance.move_distances", instance.move_distances, ids, number, faults, notices
    )
    today = _read_positions("current_placements", instance, machines, number, faults)
    pin = _read_positions("pins", instance, machines, number, faults)
    forbidden = _read_forbidden(instance, machines, number, len(ids), faults)
    return Site(ids, number, coordinates, distance, move_distance, today, pin, forbidden)


def named_ids(path: str, rows: Iterable[Any], noun: str, faults: Faults) -> dict[str, int]:
    """The ids at either end of a chart's rows, numbered as they first appear."""
    number: dict[str, int] = {}
    for field in ("from_id", "to_id"):
        for at, row in enumerate(cancellable(rows)):
            name = getattr(row, field)
            if name and name not in number and faults.id(f"{path}[{at}].{field}", name):
                number[name] = len(number)
    if len(number) > MAX_LOCATIONS:
        faults.add(path, f"names {len(number):,} {noun}; the limit is {MAX_LOCATIONS}")
        faults.raise_any()
    return number


def _read_locations(
    instance: api.Instance, machine_count: int, faults: Faults, notices: list[Notice]
) -> tuple[list[str], dict[str, int], Floats | None]:
    rows = instance.locations
    if not rows and instance.distances:
        number = named_ids("instance.distances", instance.distances, "locations", faults)
        return list(number), number, None
    if not rows:
        columns = math.ceil(math.sqrt(machine_count)) or 1
        cells = [(column, row) for row in range(-(-machine_count // columns)) for column in range(columns)]
        ids = [f"R{row + 1}C{column + 1}" for column, row in cells]
        said = f"No locations are given, so they are a grid of {columns} columns, one length apart."
        notices.append(warning("grid_assumed", said))
        return ids, {name: at for at, name in enumerate(ids)}, np.array(cells, float).reshape(-1, 2)
    number, coordinates = faults.index("instance.locations", rows), None
    if any(row.HasField("x") or row.HasField("y") for row in rows):
        coordinates = np.zeros((len(rows), 2))
        for at, row in enumerate(rows):
            for axis, field in enumerate(("x", "y")):
                coordinates[at, axis] = faults.number(f"instance.locations[{at}]", row, field, least=-MAX_NUMBER)
                if not row.HasField(field):  # type: ignore[arg-type]
                    faults.add(f"instance.locations[{at}].{field}", "is required, because there are other coordinates")
    return [row.id for row in rows], number, coordinates


def _overlaid(
    base: Floats,
    path: str,
    rows: Iterable[api.Distance],
    ids: list[str],
    number: dict[str, int],
    faults: Faults,
    notices: list[Notice],
) -> Floats:
    given: dict[tuple[int, int], float] = {}
    for at, row in enumerate(cancellable(rows)):
        pair, length = (number.get(row.from_id, NOWHERE), number.get(row.to_id, NOWHERE)), row.length
        if NOWHERE in pair or pair in given or not 0 <= length <= MAX_NUMBER:
            length = faults.number(f"{path}[{at}]", row, "length")
            for field in ("from_id", "to_id"):
                faults.reference(f"{path}[{at}]", row, field, number, "location")
            if NOWHERE in pair:
                continue
            if pair in given:
                faults.add(f"{path}[{at}]", "an earlier row is for the same trip")
        given[pair] = length
    table = np.full_like(base, np.nan)
    table[tuple(np.array(list(given), np.int64).reshape(-1, 2).T)] = list(given.values())
    table = mirrored(path, table, ids, faults, notices)
    return np.where(np.isnan(table), base, table)


def _read_positions(
    table: str, instance: api.Instance, machines: Machines, locations: dict[str, int], faults: Faults
) -> Ints:
    """Two pins on one location are left to be a conflict; two machines there today are a slip."""
    where = np.full(len(machines.ids), NOWHERE, np.int64)
    for at, row in enumerate(getattr(instance, table)):
        path = f"instance.{table}[{at}]"
        machine = faults.reference(path, row, "machine_id", machines.number, "machine")
        location = faults.reference(path, row, "location_id", locations, "location")
        if machine is None or location is None:
            continue
        if where[machine] != NOWHERE:
            faults.add(f"{path}.machine_id", "an earlier row is for the same machine")
        elif table == "current_placements" and location in where:
            faults.add(f"{path}.location_id", "an earlier row puts another machine there")
        where[machine] = location
    return where


def _read_forbidden(
    instance: api.Instance, machines: Machines, locations: dict[str, int], location_count: int, faults: Faults
) -> Bools:
    forbidden = np.zeros((len(machines.ids), location_count), bool)
    for at, row in enumerate(instance.forbidden_locations):
        path = f"instance.forbidden_locations[{at}]"
        location = faults.reference(path, row, "location_id", locations, "location")
        who = faults.reference(path, row, "machine_id", machines.number, "machine") if row.machine_id else slice(None)
        if location is not None and who is not None:
            forbidden[who, location] = True
    return forbidden
