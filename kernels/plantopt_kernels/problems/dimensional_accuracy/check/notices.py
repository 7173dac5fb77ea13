"""What an engineer should know before trusting the figures."""

from collections.abc import Callable, Iterator

import numpy as np

from plantopt.notices import Notice, critical, note, warning
from plantopt_kernels.arrays import Bools
from plantopt_kernels.problems.dimensional_accuracy import models
from plantopt_kernels.problems.dimensional_accuracy.check.conformance import clearances_of, conformance_of
from plantopt_kernels.problems.dimensional_accuracy.check.outcome import Outcome
from plantopt_kernels.problems.dimensional_accuracy.check.outliers import Outliers
from plantopt_kernels.problems.dimensional_accuracy.instance.study import Study
from plantopt_kernels.validation import listed, quote

_ENOUGH_READINGS = 30
# A gauge with more than this share of S makes up over half of the variance.
_GAUGE_SHARE = 0.5**0.5
# Few processes err by this share of a size.
_LARGE_SHARE = 0.5


def on_the_data(study: Study) -> Iterator[Notice]:
    measured, features = study.measured, study.features
    wording = "The number of readings is unknown for {}, so S and Ppk may be far off."
    yield from _about(study, measured.count == 0, warning, "count_unknown", wording)
    few = (measured.count > 0) & (measured.count < _ENOUGH_READINGS)
    fewest = measured.count[few].min(initial=_ENOUGH_READINGS)
    wording = f"There are under {_ENOUGH_READINGS} readings, and as few as {fewest}, for {{}}, so S and Ppk are rough."
    yield from _about(study, few, warning, "few_readings", wording)
    wording = "With no scatter known there is no Ppk for {}; the lowest Ppk leaves that out."
    yield from _about(study, features.toleranced & ~measured.has_ppk, warning, "no_ppk", wording)
    wording = "The gauge makes over half of the variance of {}, which lowers Ppk."
    yield from _about(study, features.gauge_sd > _GAUGE_SHARE * measured.sd, warning, "gauge_scatter", wording)
    large = features.is_size & (np.abs(measured.error) > _LARGE_SHARE * features.nominal)
    wording = "The error is over half of the size for {}: check the nominal size and the unit."
    yield from _about(study, large, warning, "large_error", wording)
    wording = "Some parts have several readings of {}, which count for less than as many parts would."
    yield from _about(study, measured.effective_count < measured.count, note, "repeated_readings", wording)
    wording = "A lower limit of 0 is as low as {} can be, so Ppk counts only the upper limit."
    yield from _about(study, features.ends_at_zero, note, "zero_is_no_limit", wording)
    for scan, largest in study.scans:
        if cut := scan.cut_off_count:
            message = (
                f"The cutoff hides {cut:,} of the {scan.point_count + cut:,} points of the scan {quote(scan.scan_id)}; "
                f"they deviate by up to {largest:.4g} mm."
            )
            yield warning("scan_cut_off", message, [scan.scan_id])


def on_the_choice(study: Study, outcome: Outcome) -> Iterator[Notice]:
    """On the treatment that the plan uses, as the plan would leave it."""
    found = conformance_of(study, outcome)
    certain = (found.outside_count > 0) | found.mean_is_outside
    wording = "With this plan, parts are out of tolerance at {}."
    yield from _about(study, certain, critical, "out_of_tolerance", wording)
    wording = "With this plan, the mean of {} is within 3 S of a limit, so some parts will be out of tolerance."
    yield from _about(study, found.is_outside & ~certain, warning, "near_limit", wording)
    measured, treatment = study.measured, outcome.treatment
    residuals = measured.error[treatment] - study.fitted[treatment].design @ outcome.change
    is_established = np.abs(outcome.error - residuals) > measured.margin_per_sd[treatment] * measured.sd[treatment]
    wording = "The readings are too few to show that the correction of {} is more than noise; measure more parts."
    yield from _about(study, outcome.corrected & ~is_established, warning, "correction_unproven", wording)
    if study.matings:
        clearances = clearances_of(study, outcome)
        spills = clearances.margin < 3 * np.nan_to_num(clearances.sd)
        if ids := [study.matings[at].id for at in np.flatnonzero(spills)]:
            severity = critical if (clearances.margin < 0).any() else warning
            message = f"With this plan, the clearance of {listed(ids)} is outside its limits, or within 3 S of one."
            yield severity("clearance_outside", message, ids)


def on_the_fit(study: Study, outcome: Outcome, outliers: Outliers | None) -> Iterator[Notice]:
    name, fitted = study.treatments.ids[outcome.treatment], study.fitted[outcome.treatment]
    if outcome.model in fitted.skipped:
        message = (
            f"For {quote(name)} the model {models.name_of(outcome.model)} cannot be cross-validated "
            f"({fitted.skipped[outcome.model]}), so its leave-one-out RMS is the plain RMS."
        )
        yield warning("not_cross_validated", message, [name])
    elif outliers and outliers.drive_the_fit:
        odd = [study.features.ids[feature] for feature in outliers.features]
        message = f"Outliers drive the compensation of {quote(name)}: good features are moved to suit {listed(odd)}."
        yield warning("outliers_drive_fit", message, [name, *odd])


def _about(
    study: Study, marked: Bools, severity: Callable[[str, str, list[str]], Notice], code: str, wording: str
) -> Iterator[Notice]:
    """A notice on the features that are marked, under any treatment, if there are some."""
    if ids := [study.features.ids[each] for each in np.flatnonzero(np.atleast_2d(marked).any(axis=0))]:
        names = "every feature" if len(ids) == len(study.features.ids) > 1 else listed(ids)
        yield severity(code, wording.format(names), ids)
