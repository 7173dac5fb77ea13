"""How far a fit can be relied on: which runs span its trust region, and how a new reading scatters about it."""

import math

import numpy as np

from plantopt_kernels.arrays import Bools, Floats
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.response_study.fit.choice import Fitted, repeats_share_errors, replicates_of
from plantopt_kernels.response_study.instance.experiment import Experiment

# A run is isolated if its Mahalanobis distance from the others is this many times the greatest among them.
_ISOLATION = 4
# At most one run in so many is isolated.
_RUNS_FOR_ONE_ISOLATED = 8
# With this many residual degrees of freedom, choosing the form on the same runs hardly biases its error.
_AMPLE_SPARE_RUNS = 10


def isolated_runs(experiment: Experiment, fitted: Fitted) -> Bools:
    """Of the fitted runs: those so far from the rest that they say nothing of the settings in between."""
    numeric = [at for at in fitted.basis.numeric_factors if not experiment.factors[at].levels]
    codes = fitted.basis.coded(experiment.trials.settings[fitted.used])[:, numeric]
    isolated = np.zeros(len(codes), bool)
    for _ in cancellable(range(len(codes) // _RUNS_FOR_ONE_ISOLATED if numeric else 0)):
        distances = _squared_distances(codes, ~isolated)
        others = ~isolated
        others[farthest := np.where(isolated, 0, distances).argmax()] = False
        distances = _squared_distances(codes, others)
        if distances[farthest] <= _ISOLATION**2 * distances[others].max():
            break
        isolated[farthest] = True
    return isolated


def _squared_distances(codes: Floats, among: Bools) -> Floats:
    """Mahalanobis distances from the runs `among`. A direction in which those do not vary is ignored."""
    centred = codes - codes[among].mean(axis=0)
    return np.asarray(((centred @ np.linalg.pinv(centred[among], rcond=1e-10)) ** 2).sum(axis=1))


def interval_error(experiment: Experiment, fitted: Fitted) -> tuple[float, int]:
    """The s and the degrees of freedom of the prediction intervals."""
    fit, (count, term_count) = fitted.fit, fitted.fit.design.shape
    s, degrees = fit.s, fit.degrees_of_freedom
    if repeats_share_errors(experiment, fitted):
        replicates = replicates_of(experiment, fitted.used, fit.values)
        setting_count = count - replicates.degrees_of_freedom
        # Repeated readings share their run's error, so the variance components of a nested design apply.
        degrees, share, leverage = setting_count - term_count, setting_count / count, term_count / count
        between = (fit.residual_sum_of_squares - replicates.sum_of_squares) / degrees
        s = math.sqrt((between * (share + leverage) + replicates.s**2 * (1 - share)) / (1 + leverage))
    plain, nested = fitted.candidates.get(fitted.shape, math.nan), fitted.nested_leave_one_out_rmse
    if fit.degrees_of_freedom < _AMPLE_SPARE_RUNS and math.inf > nested > plain > 0 and not fit.is_exact:
        s *= nested / plain
    return s, degrees
