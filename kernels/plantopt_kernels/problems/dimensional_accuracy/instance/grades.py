"""Tolerance grades of the parts as measured. No plan changes them, so they are worked out once."""

from collections.abc import Sequence

import numpy as np

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt_kernels.arrays import Floats
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.dimensional_accuracy.instance.drawing import Features
from plantopt_kernels.problems.dimensional_accuracy.instance.limits import ROUNDING
from plantopt_kernels.problems.dimensional_accuracy.instance.measured import Measured
from plantopt_kernels.validation import Faults

_LARGEST_GRADED_MM = 500


def read_grades(rows: Sequence[api.GradeLimit], faults: Faults) -> list[api.GradeLimit]:
    """The widest first."""
    for number, row in enumerate(rows):
        if row.up_to_mm <= row.over_mm:
            faults.add(f"instance.grades[{number}].up_to_mm", f"must be above over_mm, which is {row.over_mm:g}")
    return sorted(rows, key=lambda row: (row.width_mm, row.grade), reverse=True)


def grades_of(features: Features, measured: Measured, table: Sequence[api.GradeLimit]) -> Floats:
    """[treatment, feature]: the narrowest grade that holds the band 2(|e| + 3S), or NaN."""
    nominal = np.where(features.is_size, features.nominal, np.nan)
    band = 2 * (np.abs(measured.error) + 3 * measured.sd)
    if not table:
        unit_micrometres = 0.45 * np.cbrt(nominal) + 0.001 * nominal
        graded = (band > 0) & (nominal <= _LARGEST_GRADED_MM)
        return np.asarray(1 + 5 * np.log10(1000 * np.where(graded, band, np.nan) / unit_micrometres))
    # In order of size, the features that a row of the table applies to are one slice.
    order = np.argsort(nominal)
    sizes, needed = nominal[order], (band - ROUNDING * nominal)[:, order]
    grades = np.full(band.shape, np.nan)
    for row in cancellable(table):
        own = slice(*sizes.searchsorted([row.over_mm, row.up_to_mm], "right"))
        np.copyto(grades[:, own], row.grade, where=needed[:, own] <= row.width_mm)
    return grades[:, np.argsort(order)]
