"""Scans, as signed deviations from the nominal surface."""

import math
from typing import NamedTuple

import numpy as np

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt_kernels.arrays import Floats
from plantopt_kernels.problems.dimensional_accuracy.instance.columns import lengths, names_of, references
from plantopt_kernels.problems.dimensional_accuracy.instance.limits import LENGTH
from plantopt_kernels.validation import Faults

MAX_SCANS = 100


class Scan(NamedTuple):
    id: str
    cutoff: float
    deviation: Floats
    # [point, axis]
    position: Floats


def read_scans(instance: api.Instance, faults: Faults) -> list[Scan]:
    points = instance.scan_points
    names = names_of("scans", instance.scans, (row.scan_id for row in points), "scan", MAX_SCANS, faults)
    cutoffs = [
        faults.optional(f"instance.scans[{number}]", row, "cutoff_mm", math.inf, positive=True, **LENGTH)
        for number, row in enumerate(instance.scans)
    ] or [math.inf] * len(names.ids)
    owner = references("scan_points", points, "scan_id", names.number_of, "scan", faults)
    fields = ("deviation_mm", "x_mm", "y_mm", "z_mm")
    table = np.column_stack([lengths("scan_points", points, field, faults) for field in fields])
    owned = (table[owner == number] for number in range(len(names.ids)))
    return [
        Scan(name, cutoff, own[:, 0], own[:, 1:]) for name, cutoff, own in zip(names.ids, cutoffs, owned, strict=True)
    ]
