"""Reads the locations, the distances between them, and where machines stand, must stand or may not."""

import math
from collections.abc import Sequence

import numpy as np

from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api
from plantopt.notices import Notice, warning
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.columns import column, index
from plantopt_kernels.distances import mirrored
from plantopt_kernels.implicit_ids import resolve, resolve_ends
from plantopt_kernels.problems.distributed_layout.instance.plant import NOWHERE, Machines, Site
from plantopt_kernels.validation import Faults, quote

MAX_LOCATIONS = 500


def read_site(instance: api.Instance, machines: Machines, faults: Faults, notices: list[Notice]) -> Site:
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
    # A row without a machine is for all. It has the number -1, so it marks the extra last row.
    marked = np.zeros((len(machines.ids) + 1, len(ids)), bool)
    marked[tuple(_placed("forbidden_locations", instance, machines, number, faults))] = True
    forbidden = marked[:-1] | marked[-1]
    return Site(ids, number, coordinates, distance, move_distance, today, pin, forbidden)


def named_ids(
    path: str, rows: Sequence[api.Flow] | Sequence[api.Distance], noun: str, faults: Faults
) -> dict[str, int]:
    """The ids at either end of a chart's rows, numbered as they first appear."""
    names = dict.fromkeys(getattr(row, end) for end in ("from_id", "to_id") for row in cancellable(rows))
    number = {name: at for at, name in enumerate(names)}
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
    lacking = [(at, axis) for at, row in enumerate(rows) for axis in ("x", "y") if not row.HasField(axis)]
    has_coordinates = len(lacking) < 2 * len(rows)
    for at, axis in lacking if has_coordinates else ():
        faults.add(f"instance.locations[{at}].{axis}", "is required, because there are other coordinates")
    coordinates = np.column_stack([column(rows, "x"), column(rows, "y")]) if has_coordinates else None
    return [row.id for row in rows], index(rows), coordinates


def _overlaid(
    base: Floats,
    path: str,
    rows: Sequence[api.Distance],
    ids: list[str],
    number: dict[str, int],
    faults: Faults,
    notices: list[Notice],
) -> Floats:
    """`base` with the lengths that the rows give."""
    ends = resolve_ends(path, rows, number, "location", faults)
    known = np.flatnonzero((ends != NOWHERE).all(axis=0))
    trips = np.ravel_multi_index(ends[:, known], base.shape)
    for at in np.delete(known, np.unique(trips, return_index=True)[1]):
        faults.add(f"{path}[{at}]", "an earlier row is for the same trip")
    table = np.full_like(base, np.nan)
    table.flat[trips] = column(rows, "length")[known]
    table = mirrored(path, table, ids, faults, notices)
    return np.where(np.isnan(table), base, table)


def _read_positions(
    table: str, instance: api.Instance, machines: Machines, locations: dict[str, int], faults: Faults
) -> Ints:
    """Two pins on one location are a conflict for Solve to name. Two machines there today are invalid input."""
    where = np.full(len(machines.ids), NOWHERE, np.int64)
    for at, (machine, location) in enumerate(_placed(table, instance, machines, locations, faults).T):
        if NOWHERE not in (machine, location):
            if table == "current_placements" and location in where:
                faults.add(f"instance.{table}[{at}].location_id", "an earlier row puts another machine there")
            where[machine] = location
    return where


def _placed(table: str, instance: api.Instance, machines: Machines, locations: dict[str, int], faults: Faults) -> Ints:
    """[2, row]: each row's machine and location."""
    path, rows = f"instance.{table}", getattr(instance, table)
    machine = resolve(path, rows, "machine_id", machines.number, "machine", faults)
    return np.stack([machine, resolve(path, rows, "location_id", locations, "location", faults)])
