"""The features that stand out, and what the fits would be without them."""

from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.dimensional_accuracy import models
from plantopt_kernels.problems.dimensional_accuracy.check import capability
from plantopt_kernels.problems.dimensional_accuracy.check.outcome import Outcome
from plantopt_kernels.problems.dimensional_accuracy.instance.study import Study
from plantopt_kernels.regression.least_squares import rms


class Outliers(NamedTuple):
    features: Ints
    z: Floats
    rms_without: float
    model_without: models.Model
    # Whether the plan moves the other features further from their own fit than that fit's error.
    drive_the_fit: bool


def scores_of(study: Study, treatment: int) -> Floats:
    """Each feature's robust z among those in the fit; 0 for the others."""
    features, z = study.features, np.zeros(len(study.features.ids))
    if features.in_fit.any():
        errors = features.off_target(study.measured.error[treatment])
        z[features.in_fit] = capability.robust_z(errors, features.rounding.max())
    return z


def outliers_of(study: Study, outcome: Outcome) -> Outliers | None:
    features, z = study.features, scores_of(study, outcome.treatment)
    if not (odd := np.abs(z) > capability.OUTLIER_Z).any():
        return None
    others = features.in_fit & ~odd
    errors = (study.measured.error[outcome.treatment] - features.target)[others]
    design = study.fitted[outcome.treatment].design[others]
    fits, _ = models.fit_models(design, errors, np.zeros(len(errors)))
    own, rounding = fits.get(outcome.model), features.rounding.max()
    drive = own is None or rms(design @ (outcome.change - own.change)) > own.leave_one_out_rms + rounding
    return Outliers(np.flatnonzero(odd), z[odd], rms(errors), models.automatic(fits, features), drive)
