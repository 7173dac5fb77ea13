"""Reads the shape of the bed, and what is numbered on it."""

from collections.abc import Sequence

from google.protobuf.message import Message

from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt_kernels.problems.autoclave.instance.cell import Bed
from plantopt_kernels.validation import Faults, inside, refuse

MAX_AREAS = 100


def whole(faults: Faults, path: str, row: Message, field: str, most: int) -> int:
    """A number from 1 to a limit that depends on other fields."""
    return int(faults.number(path, row, field, least=1, most=most))


def read_bed(path: str, message: api.Autoclave | api.FitRequest) -> Bed:
    bed = Bed(message.row_count, message.column_count)
    if bed.area_count > MAX_AREAS:
        refuse(inside(path, "row_count"), f"makes {bed.area_count} areas; the limit is {MAX_AREAS}")
    return bed


def read_area(faults: Faults, path: str, row: Message, bed: Bed) -> int:
    return whole(faults, path, row, "area", bed.area_count) - 1


def read_areas(faults: Faults, path: str, areas: Sequence[int], bed: Bed) -> frozenset[int]:
    listed = set(areas)
    if unknown := sorted(area for area in listed if not 1 <= area <= bed.area_count):
        faults.add(path, f"there is no area {unknown[0]}; they are numbered 1 to {bed.area_count}")
    return frozenset(area - 1 for area in listed.difference(unknown))
