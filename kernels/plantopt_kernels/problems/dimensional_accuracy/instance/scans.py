"""Scans: the statistics of signed deviations from the nominal surface. No plan changes them."""

import math
from typing import NamedTuple

import numpy as np

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt_kernels.arrays import Floats
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.columns import column
from plantopt_kernels.problems.dimensional_accuracy.instance.columns import lengths, names_of, references
from plantopt_kernels.regression.least_squares import rms
from plantopt_kernels.validation import Faults

MAX_SCANS = 100
_PERCENTILES = {"min_mm": 0, "p1_mm": 1, "p5_mm": 5, "median_mm": 50, "p95_mm": 95, "p99_mm": 99, "max_mm": 100}


class Scan(NamedTuple):
    report: api.ScanReport
    # The size of the largest deviation, also beyond the cutoff.
    largest: float


def read_scans(instance: api.Instance, faults: Faults) -> list[Scan]:
    points = instance.scan_points
    names = names_of("scans", instance.scans, [points], "scan_id", "scan", MAX_SCANS, faults)
    cutoffs = column(instance.scans, "cutoff_mm", math.inf).tolist() or [math.inf] * len(names.ids)
    owner = references("scan_points", points, "scan_id", names.number_of, "scan", faults)
    fields = ("deviation_mm", "x_mm", "y_mm", "z_mm")
    table = np.column_stack([lengths("scan_points", points, field, faults) for field in fields])
    faults.raise_any()
    scans = cancellable(enumerate(zip(names.ids, cutoffs, strict=True)))
    return [_summarised(name, cutoff, table[owner == number]) for number, (name, cutoff) in scans]


def _summarised(name: str, cutoff: float, points: Floats) -> Scan:
    """Each point is its deviation, then its position."""
    sizes = np.abs(points[:, 0])
    kept = points[sizes <= cutoff]
    values = kept[:, 0]
    report = api.ScanReport(scan_id=name, point_count=len(kept), cut_off_count=len(points) - len(kept))
    if len(kept):
        report.mean_mm, report.mean_absolute_mm, report.rms_mm = values.mean(), np.abs(values).mean(), rms(values)
        for field, percentile in zip(_PERCENTILES, np.percentile(values, list(_PERCENTILES.values())), strict=True):
            setattr(report, field, percentile)
        if points[:, 1:].any():
            report.min_at_mm.extend(kept[values.argmin(), 1:])
            report.max_at_mm.extend(kept[values.argmax(), 1:])
    return Scan(report, float(sizes.max(initial=0)))
