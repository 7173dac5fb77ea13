"""Corrections to single features, for what no scale or offset cures. `xp` is NumPy or jax.numpy."""

from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from plantopt_kernels.problems.dimensional_accuracy.check.capability import OUTLIER_Z
from plantopt_kernels.problems.dimensional_accuracy.check.outliers import scores_of
from plantopt_kernels.problems.dimensional_accuracy.instance.study import Study

# The customary Ppk of a capable process.
_CAPABLE = 4 / 3


class CorrectionRule(NamedTuple):
    """Arrays are [1, feature], so that they broadcast over replicates."""

    lower: Any
    upper: Any
    # NaN where there is none.
    target: Any
    rounding: Any
    may_correct: Any
    is_outlier: Any
    # NaN where the readings cannot establish a mean.
    margin_per_sd: Any
    # NaN for none.
    required_ppk: Any


def rule_of(study: Study, treatment: int) -> CorrectionRule:
    """If the goal states a model, the caller wants only that changed, so no feature is corrected alone."""
    features = study.features
    may_correct = features.toleranced & ~features.is_geometric & study.model_is_automatic
    return CorrectionRule(
        lower=features.lower[None],
        upper=features.upper[None],
        target=features.target[None],
        rounding=features.rounding[None],
        may_correct=may_correct[None],
        is_outlier=np.abs(scores_of(study, treatment))[None] > OUTLIER_Z,
        margin_per_sd=study.measured.margin_per_sd[None, treatment],
        required_ppk=np.float64(np.nan if study.required_ppk is None else study.required_ppk),
    )


def corrected(xp: ModuleType, rule: CorrectionRule, error: Any, sd: Any) -> Any:
    """The errors after the corrections, from those that the model leaves. An unknown S is 0."""

    def margin(at: Any) -> Any:
        return xp.minimum(rule.upper - at, at - rule.lower)

    def nearest(at: Any, ppk: Any) -> Any:
        """The nearest mean that has this Ppk, or else the middle of the limits."""
        inset = xp.minimum(3 * ppk * sd, (rule.upper - rule.lower) / 2)
        return xp.clip(at, rule.lower + inset, rule.upper - inset)

    target = xp.where(xp.isnan(rule.target), nearest(error, _CAPABLE), rule.target)
    is_established = xp.abs(target - error) > rule.margin_per_sd * sd
    # An outlier may be a misreading. And to adjust a feature for noise while it is within its limits makes it worse.
    is_outside = (margin(error) < -rule.rounding) & (is_established | ~rule.is_outlier)
    gains = is_established & (margin(error) < 3 * sd) & (margin(target) - margin(error) >= sd)
    error = xp.where(rule.may_correct & (is_outside | gains), target, error)
    needed = 3 * rule.required_ppk * sd
    can_reach = (margin(error) < needed) & (rule.upper - rule.lower >= 2 * needed)
    return xp.where(rule.may_correct & can_reach, nearest(target, rule.required_ppk), error)
