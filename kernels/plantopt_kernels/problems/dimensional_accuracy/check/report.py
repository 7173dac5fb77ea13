"""The tables of a report."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt_kernels.arrays import Floats
from plantopt_kernels.problems.dimensional_accuracy import models
from plantopt_kernels.problems.dimensional_accuracy.check import capability
from plantopt_kernels.problems.dimensional_accuracy.check.outcome import Outcome
from plantopt_kernels.problems.dimensional_accuracy.check.outliers import Outliers
from plantopt_kernels.problems.dimensional_accuracy.instance.drawing import ROUNDING
from plantopt_kernels.problems.dimensional_accuracy.instance.scans import Scan
from plantopt_kernels.problems.dimensional_accuracy.instance.settings import named
from plantopt_kernels.problems.dimensional_accuracy.instance.study import LEAVE_ONE_OUT_RMS, MIN_PPK, Study

_PERCENTILES = {"min_mm": 0, "p1_mm": 1, "p5_mm": 5, "median_mm": 50, "p95_mm": 95, "p99_mm": 99, "max_mm": 100}


def add_treatment(report: api.Report, study: Study, before: Outcome, after: Outcome, outliers: Outliers | None) -> None:
    name, ids = study.treatments.ids[after.treatment], study.features.ids
    row = report.treatments.add(
        treatment_id=name,
        mean_error_mm=before.error.mean(),
        mean_absolute_error_mm=np.abs(before.error).mean(),
        rms_mm=models.rms(before.error),
        worst_feature_id=ids[before.worst],
        min_ppk=known(before.values[MIN_PPK]),
        model=after.model,
        predicted_rms_mm=models.rms(after.error),
        leave_one_out_rms_mm=after.values[LEAVE_ONE_OUT_RMS],
        predicted_worst_feature_id=ids[after.worst],
        predicted_min_ppk=known(after.values[MIN_PPK]),
    )
    odd = np.zeros(len(ids), np.bool_)
    if outliers:
        odd[outliers.features] = True
        row.rms_without_outliers_mm, row.model_without_outliers = outliers.rms_without, outliers.model_without
        for feature, z in zip(outliers.features, outliers.z, strict=True):
            further = -after.error[feature]
            report.outliers.add(treatment_id=name, feature_id=ids[feature], robust_z=z, further_correction_mm=further)
    _add_rows(report.features, name, feature_id=ids, outlier=odd, **_as_measured(study, before))
    _add_rows(
        report.predictions,
        name,
        feature_id=ids,
        commanded_mm=after.commanded,
        predicted_error_mm=after.error,
        predicted_ppk=after.ppk,
        predicted_in_tolerance=_in_tolerance(study, after.error),
    )
    _add_models(report, study, after.treatment)
    if study.matings:
        _add_rows(report.matings, name, **_clearances(study, before, after))


def add_scan(report: api.Report, scan: Scan) -> None:
    kept = np.abs(scan.deviation) <= scan.cutoff
    values = scan.deviation[kept]
    row = report.scans.add(scan_id=scan.id, point_count=len(values), cut_off_count=len(kept) - len(values))
    if not len(values):
        return
    row.mean_mm, row.mean_absolute_mm, row.rms_mm = values.mean(), np.abs(values).mean(), models.rms(values)
    for field, value in zip(_PERCENTILES, np.percentile(values, list(_PERCENTILES.values())), strict=True):
        setattr(row, field, value)
    if scan.position.any():
        lowest, highest = scan.position[np.flatnonzero(kept)[[values.argmin(), values.argmax()]]]
        row.min_at_mm.extend(lowest)
        row.max_at_mm.extend(highest)


def known(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def _add_rows(table: Any, treatment_id: str, **columns: Sequence[Any] | NDArray[Any]) -> None:
    """NaN and None leave a field unset."""
    lists = (column.tolist() if isinstance(column, np.ndarray) else column for column in columns.values())
    for values in zip(*lists, strict=True):
        cells = {field: value for field, value in zip(columns, values, strict=True) if value == value}
        table.add(treatment_id=treatment_id, **cells)


def _as_measured(study: Study, before: Outcome) -> dict[str, Any]:
    features, sd = study.features, study.measured.sd[before.treatment]
    mean = features.nominal + before.error
    return {
        "reading_count": [count or None for count in study.measured.count[before.treatment].tolist()],
        "mean_mm": mean,
        "sd_mm": sd,
        "rsd_percent": 100 * sd / np.maximum(mean, ROUNDING),
        "error_mm": before.error,
        "absolute_error_mm": np.abs(before.error),
        "grade": capability.grade(features.nominal, before.error, sd, study.grades),
        "pp": capability.in_sigmas(features.upper - features.lower, sd, 6),
        "ppk": before.ppk,
        "in_tolerance": _in_tolerance(study, before.error),
        "process_sd_mm": np.sqrt(np.maximum(sd**2 - features.gauge_sd**2, 0)),
    }


def _in_tolerance(study: Study, error: Floats) -> list[bool | None]:
    margins = capability.margin(error, study.features.lower, study.features.upper)
    return [None if margin == np.inf else margin >= -ROUNDING for margin in margins.tolist()]


def _add_models(report: api.Report, study: Study, treatment: int) -> None:
    features, fitted, name = study.features, study.fitted[treatment], study.treatments.ids[treatment]
    for model in models.MODELS:
        if model in fitted.skipped:
            report.models.add(treatment_id=name, model=model, skipped=fitted.skipped[model])
            continue
        fit = fitted.fits[model]
        ppk = capability.ppk(fit.residuals, study.measured.sd[treatment], features.lower, features.upper)
        report.models.add(
            treatment_id=name,
            model=model,
            selected=model == fitted.selected,
            rms_mm=models.rms(fit.residuals),
            leave_one_out_rms_mm=fit.leave_one_out_rms,
            predicted_min_ppk=known(np.fmin.reduce(ppk)),
            **named(fit.change),
        )


def _clearances(study: Study, before: Outcome, after: Outcome) -> dict[str, Any]:
    ids, internal, external, lower, upper = (np.array(column) for column in zip(*study.matings, strict=True))
    scatter, nominal = study.measured.sd[before.treatment], study.features.nominal
    sd = np.hypot(scatter[internal], scatter[external])
    measured, predicted = (
        sizes[internal] - sizes[external] for sizes in (nominal + before.error, nominal + after.error)
    )
    return {
        "mating_id": ids,
        "clearance_mm": measured,
        "sd_mm": sd,
        "ppk": capability.ppk(measured, sd, lower, upper),
        "predicted_clearance_mm": predicted,
        "predicted_ppk": capability.ppk(predicted, sd, lower, upper),
    }
