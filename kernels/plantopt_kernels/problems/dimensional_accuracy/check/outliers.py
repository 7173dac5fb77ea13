"""The features that stand out, and what the fits would be without them."""

from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.dimensional_accuracy import models
from plantopt_kernels.problems.dimensional_accuracy.check import capability
from plantopt_kernels.problems.dimensional_accuracy.check.outcome import Outcome
from plantopt_kernels.problems.dimensional_accuracy.instance.drawing import ROUNDING
from plantopt_kernels.problems.dimensional_accuracy.instance.study import Study


class Outliers(NamedTuple):
    features: Ints
    z: Floats
    rms_without: float
    model_without: models.Model
    # Whether the plan moves the other features further from their own fit than that fit's error.
    drive_the_fit: bool


def outliers_of(study: Study, outcome: Outcome) -> Outliers | None:
    errors = study.measured.error[outcome.treatment]
    z = capability.robust_z(errors)
    if not (odd := np.abs(z) > capability.OUTLIER_Z).any():
        return None
    design = study.fitted[outcome.treatment].design[~odd]
    fits, _ = models.fit_models(design, errors[~odd])
    own = fits.get(outcome.model)
    drive = own is None or models.rms(design @ (outcome.change - own.change)) > own.leave_one_out_rms + ROUNDING
    return Outliers(np.flatnonzero(odd), z[odd], models.rms(errors[~odd]), models.automatic(fits), drive)
