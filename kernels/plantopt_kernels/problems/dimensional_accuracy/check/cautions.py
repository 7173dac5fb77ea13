"""What an engineer should know before trusting the figures."""

from collections.abc import Iterator

import numpy as np

from plantopt_kernels.arrays import Bools
from plantopt_kernels.problems.dimensional_accuracy import models
from plantopt_kernels.problems.dimensional_accuracy.check.outcome import Outcome
from plantopt_kernels.problems.dimensional_accuracy.check.outliers import Outliers
from plantopt_kernels.problems.dimensional_accuracy.instance.study import Study
from plantopt_kernels.validation import listed, quote

_ENOUGH_READINGS = 30
# A gauge with more than this share of S makes up over half of the variance.
_GAUGE_SHARE = 0.5**0.5
# No process errs by this share of a size.
_ABSURD_SHARE = 0.5


def on_the_data(study: Study) -> Iterator[str]:
    measured, features = study.measured, study.features
    if (unknown := measured.count == 0).any():
        yield f"The number of readings is unknown for {_features(study, unknown)}, so S and Ppk may be far off."
    if (few := (measured.count > 0) & (measured.count < _ENOUGH_READINGS)).any():
        yield (
            f"There are under {_ENOUGH_READINGS} readings, and as few as {measured.count[few].min()}, for "
            f"{_features(study, few)}, so S and Ppk are rough."
        )
    if (unrated := features.toleranced & ~measured.has_ppk).any():
        yield f"With no scatter known there is no Ppk for {_features(study, unrated)}; the lowest Ppk leaves that out."
    if (noisy := features.gauge_sd > _GAUGE_SHARE * measured.sd).any():
        yield f"The gauge makes over half of the variance of {_features(study, noisy)}, which lowers Ppk."
    if (absurd := np.abs(measured.error) > _ABSURD_SHARE * features.nominal).any():
        yield f"The error is over half of the size for {_features(study, absurd)}: give sizes in mm, not deviations."
    for scan in study.scans:
        if cut := int((np.abs(scan.deviation) > scan.cutoff).sum()):
            yield (
                f"The cutoff hides {cut:,} of the {len(scan.deviation):,} points of the scan {quote(scan.id)}; "
                f"they deviate by up to {np.abs(scan.deviation).max():.4g} mm."
            )


def on_the_plan(study: Study, outcome: Outcome, outliers: Outliers | None) -> Iterator[str]:
    name, fitted = quote(study.treatments.ids[outcome.treatment]), study.fitted[outcome.treatment]
    if outcome.model in fitted.skipped:
        yield (
            f"For {name} the model {models.name_of(outcome.model)} cannot be cross-validated "
            f"({fitted.skipped[outcome.model]}), so its leave-one-out RMS is the plain RMS."
        )
    elif outliers and outliers.drive_the_fit:
        odd = listed([study.features.ids[feature] for feature in outliers.features])
        yield f"Outliers drive the compensation of {name}: good features are moved to suit {odd}."


def _features(study: Study, marked: Bools) -> str:
    found = np.flatnonzero(marked.any(axis=0))
    return "every feature" if len(found) == marked.shape[1] else listed([study.features.ids[each] for each in found])
