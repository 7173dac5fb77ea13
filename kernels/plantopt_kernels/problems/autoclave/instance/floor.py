"""Reads the shape of the floor, and what is numbered on it."""

from collections.abc import Sequence
from typing import Any

from plantopt_kernels.problems.autoclave.instance.cell import Floor
from plantopt_kernels.validation import Faults

MAX_ROWS, MAX_COLUMNS, MAX_AREAS = 25, 10, 100
# Of any weight, length or time. Products of two of them then still fit the solvers.
MAX_SIZE = 1e7


def whole(faults: Faults, path: str, row: Any, field: str, most: int) -> int:
    """A count or a number from 1."""
    return int(faults.number(path, row, field, least=1, most=most))


def read_floor(faults: Faults, path: str, holder: Any) -> Floor:
    floor = Floor(
        whole(faults, path, holder, "row_count", MAX_ROWS), whole(faults, path, holder, "column_count", MAX_COLUMNS)
    )
    if floor.area_count > MAX_AREAS:
        faults.add(f"{path}.row_count".lstrip("."), f"makes {floor.area_count} areas; the limit is {MAX_AREAS}")
    return floor


def read_area(faults: Faults, path: str, row: Any, floor: Floor) -> int:
    return whole(faults, path, row, "area", floor.area_count) - 1


def read_areas(faults: Faults, path: str, areas: Sequence[int], floor: Floor) -> frozenset[int]:
    listed = set(areas)
    if strangers := sorted(area for area in listed if not 1 <= area <= floor.area_count):
        faults.add(path, f"there is no area {strangers[0]}; they are numbered 1 to {floor.area_count}")
    return frozenset(area - 1 for area in listed.difference(strangers))


def read_sizes(faults: Faults, path: str, row: Any) -> list[float]:
    return [faults.number(path, row, field, positive=True, most=MAX_SIZE) for field in ("weight", "length", "width")]
