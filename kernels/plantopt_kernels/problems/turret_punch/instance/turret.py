"""Reads the stations and how far apart they are."""

import re
from typing import Final

import numpy as np

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt.notices import Notice, note
from plantopt_kernels.arrays import Floats
from plantopt_kernels.columns import index
from plantopt_kernels.distances import mirrored
from plantopt_kernels.problems.turret_punch.instance.press import Turret
from plantopt_kernels.validation import Faults, quote

_PATH = "instance.turret"
_PLACES: Final = ("position", "angle_degrees")
_NUMBERED = re.compile(r"(\D*)([0-9]+)")


def read_turret(instance: api.Instance, faults: Faults, notices: list[Notice]) -> Turret:
    settings = instance.turret
    geometry = settings.geometry or (api.GEOMETRY_MATRIX if instance.distances else api.GEOMETRY_RING)
    rows = _read_stations(instance, geometry, faults, notices)
    size, number = len(rows), index(rows)
    offsets = np.arange(size, dtype=float)
    if rows[0].HasField("angle_degrees"):
        offsets = np.array([row.angle_degrees % 360 - rows[0].angle_degrees % 360 for row in rows]) * size / 360
        # 360 / 7 degrees, as typed, is a step.
        offsets = np.where(np.abs(offsets - np.rint(offsets)) < 1e-9, np.rint(offsets), offsets)
    if settings.HasField("grid_column_count") != (geometry == api.GEOMETRY_GRID):
        faults.add(f"{_PATH}.grid_column_count", "is needed for a grid, and only for a grid")
    if instance.distances and geometry != api.GEOMETRY_MATRIX:
        faults.add("instance.distances", "are only for the matrix geometry")
    steps = np.abs(offsets[:, None] - offsets)
    if geometry == api.GEOMETRY_RING:
        steps = np.minimum(steps, size - steps)
    elif geometry == api.GEOMETRY_GRID:
        down, across = np.divmod(offsets, settings.grid_column_count or 1)
        steps = np.abs(down[:, None] - down) + np.abs(across[:, None] - across)
    elif geometry == api.GEOMETRY_MATRIX:
        steps = _read_distances(instance, number, faults, notices)
    return Turret(geometry, list(number), number, rows, offsets, steps, *_read_times(settings, geometry, size, faults))


def _read_stations(instance: api.Instance, geometry: int, faults: Faults, notices: list[Notice]) -> list[api.Station]:
    """By position."""
    rows = list(instance.stations)
    size = instance.turret.station_count or len(rows)
    if not size:
        faults.add(f"{_PATH}.station_count", "is required if there is no table of stations")
    elif rows and size != len(rows):
        faults.add(f"{_PATH}.station_count", f"must equal the {len(rows)} rows of the stations table")
    given = [field for field in _PLACES if any(row.HasField(field) for row in rows)]
    positions: set[int] = set()
    for at, row in enumerate(rows):
        path = f"instance.stations[{at}]"
        for field in _PLACES:
            if field in given and not row.HasField(field):
                faults.add(f"{path}.{field}", "must be given for all stations or for none")
        if row.HasField("position"):
            faults.number(path, row, "position", least=1, most=len(rows))
            faults.unique(f"{path}.position", row.position, positions, "position")
        if row.HasField("angle_degrees") and (geometry != api.GEOMETRY_RING or "position" in given):
            faults.add(f"{path}.angle_degrees", "is only for a ring whose stations have no position")
    faults.raise_any()
    rows.sort(key=lambda row: (row.angle_degrees % 360, row.position))
    if not given and geometry != api.GEOMETRY_MATRIX and (numbered := _by_number(rows)) != rows:
        said = "The stations have no position, so they follow the numbers in their ids, and not the order of the rows."
        notices.append(note("stations_by_number", said))
        return numbered
    return rows or [api.Station(id=str(at + 1)) for at in range(size)]


def _by_number(rows: list[api.Station]) -> list[api.Station]:
    """Sorted, if the ids count up without a gap, as T1 to T20 do. Ids such as 102 and 201 name a track too."""
    parts = [found for row in rows if (found := _NUMBERED.fullmatch(row.id))]
    by_number = {int(found[2]): row for found, row in zip(parts, rows, strict=False)}
    is_series = len(by_number) == len(rows) and len({found[1] for found in parts}) == 1
    if is_series and max(by_number) - min(by_number) == len(rows) - 1:
        return [by_number[number] for number in sorted(by_number)]
    return rows


def _read_distances(instance: api.Instance, number: dict[str, int], faults: Faults, notices: list[Notice]) -> Floats:
    steps = np.full((len(number), len(number)), np.nan)
    for at, row in enumerate(instance.distances):
        path = f"instance.distances[{at}]"
        start, end = (faults.reference(path, row, field, number, "station") for field in ("from_id", "to_id"))
        if start is not None and end is not None:
            if start == end and row.length:
                faults.add(f"{path}.length", "must be 0 from a station to itself")
            steps[start, end] = row.length
    steps = mirrored("instance.distances", steps, list(number), faults, notices)
    np.fill_diagonal(steps, 0)
    if len(missing := np.argwhere(np.triu(np.isnan(steps)))):
        start_id, end_id = (quote(list(number)[station]) for station in missing[0])
        message = f"need a row for each pair of stations; missing: {len(missing):,}"
        faults.add("instance.distances", f"{message}, such as from {start_id} to {end_id}")
    return steps


def _read_times(settings: api.Turret, geometry: int, size: int, faults: Faults) -> tuple[float, float, float]:
    speed = settings.speed_rpm
    if speed and geometry != api.GEOMETRY_RING:
        faults.add(f"{_PATH}.speed_rpm", "is only for a ring; for another shape, give distances in seconds")
    for field in ("index_seconds", "hidden_seconds"):
        if getattr(settings, field) and not speed:
            faults.add(f"{_PATH}.{field}", "needs a speed_rpm")
    return 60 / (size * speed) if speed else 0.0, settings.index_seconds, settings.hidden_seconds
