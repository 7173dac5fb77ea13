"""Reads past runs, and works out each reading's factors."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.problems.autoclave.instance.bed import MAX_SIZE, read_area, read_sizes
from plantopt_kernels.problems.autoclave.instance.cell import Bed
from plantopt_kernels.validation import Faults, refuse

FEWEST_READINGS = 10


class Readings(NamedTuple):
    """The records that have a time."""

    record: Ints
    # Runs are numbered as they first appear.
    run: Ints
    area: Ints
    factors: Floats
    minutes: Floats

    def where(self, chosen: Bools) -> "Readings":
        return Readings._make(column[chosen] for column in self)


def read_history(faults: Faults, path: str, records: Sequence[api.Record], bed: Bed, most: int) -> Readings:
    """Raises the faults noted so far, with its own."""
    faults.size(path, records, most, required=True)
    runs: dict[str, int] = {}
    places, sizes, times = [], [], []
    for number, row in enumerate(records if len(records) <= most else ()):
        at = f"{path}[{number}]"
        faults.id(f"{at}.run_id", row.run_id)
        places.append((runs.setdefault(row.run_id, len(runs)), read_area(faults, at, row, bed)))
        sizes.append(read_sizes(faults, at, row))
        times.append(faults.optional(at, row, "measured_minutes", math.nan, positive=True, most=MAX_SIZE))
    faults.raise_any()

    (run, area), own, minutes = np.array(places).T, np.array(sizes), np.array(times)
    if (count := int(np.isfinite(minutes).sum())) < FEWEST_READINGS:
        refuse(path, f"has {count} rows with measured_minutes; a fit needs at least {FEWEST_READINGS}")
    weights = np.zeros((len(runs), bed.column_count, bed.row_count + 1))
    column, row_number = np.divmod(area, bed.row_count)
    np.add.at(weights, (run, column, row_number), own[:, 0])
    to_the_door = np.cumsum(weights[..., ::-1], axis=2)[..., ::-1]
    factors = np.column_stack([own, weights.sum(axis=(1, 2))[run], to_the_door[run, column, row_number + 1]])
    return Readings(np.arange(len(run)), run, area, factors, minutes).where(np.isfinite(minutes))
