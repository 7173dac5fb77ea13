"""The tables of a report."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt_kernels.assessment import known
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.dimensional_accuracy import models
from plantopt_kernels.problems.dimensional_accuracy.check import capability
from plantopt_kernels.problems.dimensional_accuracy.check.conformance import Conformance, clearances_of, conformance_of
from plantopt_kernels.problems.dimensional_accuracy.check.outcome import Outcome
from plantopt_kernels.problems.dimensional_accuracy.check.outliers import Outliers
from plantopt_kernels.problems.dimensional_accuracy.instance.compensations import named
from plantopt_kernels.problems.dimensional_accuracy.instance.study import LEAVE_ONE_OUT_RMS, MIN_PPK, Study
from plantopt_kernels.regression.least_squares import rms


def add_treatment(report: api.Report, study: Study, before: Outcome, after: Outcome, outliers: Outliers | None) -> None:
    name, ids = study.treatments.ids[after.treatment], study.features.ids
    found, predicted = conformance_of(study, before), conformance_of(study, after)
    row = report.treatments.add(
        treatment_id=name,
        mean_error_mm=before.error.mean(),
        mean_absolute_error_mm=np.abs(before.error).mean(),
        rms_mm=rms(before.error),
        worst_feature_id=ids[before.worst],
        min_ppk=known(before.values[MIN_PPK]),
        model=after.model,
        predicted_rms_mm=rms(after.error),
        leave_one_out_rms_mm=after.values[LEAVE_ONE_OUT_RMS],
        predicted_worst_feature_id=ids[after.worst],
        predicted_min_ppk=known(after.values[MIN_PPK]),
        off_target_mm=rms(study.features.off_target(before.error)),
        predicted_off_target_mm=rms(study.features.off_target(after.error)),
        corrected_count=int(after.corrected.sum()),
        part_count=study.measured.readings[after.treatment].part_count,
        outside_part_count=found.outside_part_count,
        predicted_outside_part_count=predicted.outside_part_count,
    )
    odd = np.zeros(len(ids), np.bool_)
    if outliers:
        odd[outliers.features] = True
        row.rms_without_outliers_mm, row.model_without_outliers = outliers.rms_without, outliers.model_without
        for feature, z in zip(outliers.features, outliers.z, strict=True):
            further = study.features.target[feature] - after.error[feature]
            report.outliers.add(treatment_id=name, feature_id=ids[feature], robust_z=z, further_correction_mm=further)
    verdicts = _verdicts(study, after.treatment, found, "")
    _add_rows(report.features, name, feature_id=ids, outlier=odd, **_as_measured(study, before), **verdicts)
    _add_rows(
        report.predictions,
        name,
        feature_id=ids,
        commanded_mm=after.commanded,
        predicted_error_mm=after.error,
        predicted_ppk=after.ppk,
        **_verdicts(study, after.treatment, predicted, "predicted_"),
    )
    _add_models(report, study, after.treatment)
    if study.matings:
        _add_rows(report.matings, name, **_clearances(study, before, after))


def _add_rows(table: Any, treatment_id: str, **columns: Sequence[Any] | NDArray[Any]) -> None:
    """NaN and None leave a field unset."""
    lists = (column.tolist() if isinstance(column, np.ndarray) else column for column in columns.values())
    for values in cancellable(zip(*lists, strict=True)):
        cells = {field: value for field, value in zip(columns, values, strict=True) if value == value}
        table.add(treatment_id=treatment_id, **cells)


def _as_measured(study: Study, before: Outcome) -> dict[str, Any]:
    features, sd = study.features, study.measured.sd[before.treatment]
    mean = features.nominal + before.error
    return {
        "reading_count": [count or None for count in study.measured.count[before.treatment].tolist()],
        "mean_mm": mean,
        "sd_mm": sd,
        "rsd_percent": 100 * sd / np.where(np.abs(mean) > features.rounding, np.abs(mean), np.nan),
        "error_mm": before.error,
        "absolute_error_mm": np.abs(before.error),
        "grade": study.grades[before.treatment],
        "pp": capability.in_sigmas(features.upper - features.lower, sd, 6),
        "ppk": before.ppk,
        "lower_limit_mm": list(map(known, features.nominal + features.lower)),
        "upper_limit_mm": list(map(known, features.nominal + features.upper)),
        "target_mm": features.nominal + features.target,
        "process_sd_mm": np.sqrt(np.maximum(sd**2 - features.gauge_sd**2, 0)),
    }


def _verdicts(study: Study, treatment: int, found: Conformance, prefix: str) -> dict[str, Any]:
    toleranced = study.features.toleranced
    counted = toleranced & (study.measured.summary_row[treatment] < 0)
    return {
        f"{prefix}in_tolerance": _only_where(toleranced, ~found.is_outside),
        f"{prefix}outside_count": _only_where(counted, found.outside_count),
    }


def _only_where(wanted: NDArray[Any], values: NDArray[Any]) -> list[Any]:
    return [value if keep else None for keep, value in zip(wanted.tolist(), values.tolist(), strict=True)]


def _add_models(report: api.Report, study: Study, treatment: int) -> None:
    features, fitted, name = study.features, study.fitted[treatment], study.treatments.ids[treatment]
    for model in models.MODELS:
        if model in fitted.skipped:
            report.models.add(treatment_id=name, model=model, skipped=fitted.skipped[model])
            continue
        fit = fitted.fits[model]
        error = study.measured.error[treatment] - fitted.design @ fit.change
        ppk = capability.ppk(error, study.measured.sd[treatment], features.lower, features.upper)
        report.models.add(
            treatment_id=name,
            model=model,
            selected=model == fitted.selected,
            rms_mm=rms(fit.residuals),
            leave_one_out_rms_mm=fit.leave_one_out_rms,
            predicted_min_ppk=known(np.fmin.reduce(ppk)),
            **named(fit.change),
        )


def _clearances(study: Study, before: Outcome, after: Outcome) -> dict[str, Any]:
    measured, predicted = clearances_of(study, before), clearances_of(study, after)
    return {
        "mating_id": [mating.id for mating in study.matings],
        "clearance_mm": measured.mean,
        "sd_mm": measured.sd,
        "ppk": measured.ppk,
        "predicted_clearance_mm": predicted.mean,
        "predicted_ppk": predicted.ppk,
    }
