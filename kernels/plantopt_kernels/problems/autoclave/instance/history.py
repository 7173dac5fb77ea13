"""Reads past runs, and works out each reading's factors."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.columns import column
from plantopt_kernels.problems.autoclave.instance.bed import read_area
from plantopt_kernels.problems.autoclave.instance.cell import SIZES, Bed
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


def read_history(faults: Faults, path: str, records: Sequence[api.Record], bed: Bed) -> Readings:
    """Raises the faults noted so far, with its own."""
    area = np.array([read_area(faults, f"{path}[{number}]", row, bed) for number, row in enumerate(records)])
    faults.raise_any()
    runs: dict[str, int] = {}
    run = np.array([runs.setdefault(row.run_id, len(runs)) for row in records])
    own = np.column_stack([column(records, name) for name in SIZES])
    minutes = column(records, "measured_minutes", math.nan)
    if (count := int(np.isfinite(minutes).sum())) < FEWEST_READINGS:
        refuse(path, f"has {count} rows with measured_minutes; a fit needs at least {FEWEST_READINGS}")
    weights = np.zeros((len(runs), bed.column_count, bed.row_count + 1))
    column_number, row_number = np.divmod(area, bed.row_count)
    np.add.at(weights, (run, column_number, row_number), own[:, 0])
    to_the_door = np.cumsum(weights[..., ::-1], axis=2)[..., ::-1]
    factors = np.column_stack([own, weights.sum(axis=(1, 2))[run], to_the_door[run, column_number, row_number + 1]])
    return Readings(np.arange(len(run)), run, area, factors, minutes).where(np.isfinite(minutes))
