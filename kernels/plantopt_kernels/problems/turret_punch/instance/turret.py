"""Reads the stations and how far apart they are."""

from typing import Final

import numpy as np

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt_kernels.arrays import Floats
from plantopt_kernels.problems.turret_punch.instance.press import Turret
from plantopt_kernels.validation import Faults, quote

MAX_STATIONS = 200
_PATH = "instance.turret"
_PLACES: Final = ("position", "angle_degrees")


def read_turret(instance: api.Instance, faults: Faults) -> Turret:
    settings = instance.turret
    faults.enum(_PATH, settings, "geometry")
    geometry = settings.geometry or (api.GEOMETRY_MATRIX if instance.distances else api.GEOMETRY_RING)
    rows = _read_stations(instance, geometry, faults)
    size, number = len(rows), {row.id: at for at, row in enumerate(rows)}
    offsets = np.arange(size, dtype=float)
    if rows[0].HasField("angle_degrees"):
        offsets = np.array([row.angle_degrees % 360 - rows[0].angle_degrees % 360 for row in rows]) * size / 360
        # 360 / 7 degrees, as typed, is a step.
        offsets = np.where(np.abs(offsets - np.rint(offsets)) < 1e-9, np.rint(offsets), offsets)
    columns = int(faults.optional(_PATH, settings, "grid_column_count", 1, least=1, most=MAX_STATIONS))
    if settings.HasField("grid_column_count") != (geometry == api.GEOMETRY_GRID):
        faults.add(f"{_PATH}.grid_column_count", "is needed for a grid, and only for a grid")
    if instance.distances and geometry != api.GEOMETRY_MATRIX:
        faults.add("instance.distances", "are only for the matrix geometry")
    steps = np.abs(offsets[:, None] - offsets)
    if geometry == api.GEOMETRY_RING:
        steps = np.minimum(steps, size - steps)
    elif geometry == api.GEOMETRY_GRID:
        row, column = np.divmod(offsets, columns)
        steps = np.abs(row[:, None] - row) + np.abs(column[:, None] - column)
    elif geometry == api.GEOMETRY_MATRIX:
        steps = _read_distances(instance, number, faults)
    return Turret(geometry, list(number), number, rows, offsets, steps, *_read_times(settings, geometry, size, faults))


def _read_stations(instance: api.Instance, geometry: int, faults: Faults) -> list[api.Station]:
    """By position."""
    rows = list(instance.stations)
    size = int(faults.optional(_PATH, instance.turret, "station_count", len(rows), least=1, most=MAX_STATIONS))
    if not size:
        faults.add(f"{_PATH}.station_count", "is required if there is no table of stations")
    elif rows and size != len(rows):
        faults.add(f"{_PATH}.station_count", f"must equal the {len(rows)} rows of the stations table")
    faults.index("instance.stations", rows)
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
        if row.HasField("angle_degrees"):
            faults.number(path, row, "angle_degrees", most=360)
            if geometry != api.GEOMETRY_RING or "position" in given:
                faults.add(f"{path}.angle_degrees", "is only for a ring whose stations have no position")
    faults.raise_any()
    rows.sort(key=lambda row: (row.angle_degrees % 360, row.position))
    return rows or [api.Station(id=str(at + 1)) for at in range(size)]


def _read_distances(instance: api.Instance, number: dict[str, int], faults: Faults) -> Floats:
    steps = np.where(np.eye(len(number)), 0.0, np.nan)
    seen: set[tuple[int, int]] = set()
    for at, row in enumerate(instance.distances):
        path = f"instance.distances[{at}]"
        start, end = (faults.reference(path, row, field, number, "station") for field in ("from_id", "to_id"))
        length = faults.number(path, row, "length")
        if start is not None and end is not None:
            faults.unique(path, (start, end), seen, "pair of stations")
            if start == end and length:
                faults.add(f"{path}.length", "must be 0 from a station to itself")
            steps[start, end] = length
    if len(missing := np.argwhere(np.isnan(steps))):
        start_id, end_id = (quote(list(number)[station]) for station in missing[0])
        message = f"need a row for each pair of stations, both ways; missing: {len(missing):,}"
        faults.add("instance.distances", f"{message}, such as from {start_id} to {end_id}")
    return steps


def _read_times(settings: api.Turret, geometry: int, size: int, faults: Faults) -> tuple[float, float, float]:
    speed = faults.optional(_PATH, settings, "speed_rpm", 0, least=1e-3, most=1e5)
    if speed and geometry != api.GEOMETRY_RING:
        faults.add(f"{_PATH}.speed_rpm", "is only for a ring; for another shape, give distances in seconds")
    times = {field: faults.number(_PATH, settings, field) for field in ("index_seconds", "hidden_seconds")}
    for field, seconds in times.items():
        if seconds and not speed:
            faults.add(f"{_PATH}.{field}", "needs a speed_rpm")
    return 60 / (size * speed) if speed else 0.0, times["index_seconds"], times["hidden_seconds"]
