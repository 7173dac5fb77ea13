"""The linear program that raises the lowest Ppk: the most t with lower + 3S·t ≤ residual ≤ upper - 3S·t.

It has at most five variables, so SciPy's HiGHS solves it in this process, by constraint generation.
"""

import numpy as np

from plantopt_kernels.arrays import Floats
from plantopt_kernels.cancellation import checkpoint
from plantopt_kernels.problems.dimensional_accuracy.instance.study import Study

# A program that reaches this Ppk is taken to be unbounded.
_UNBOUNDED_PPK = 1e6
_ROWS_AT_A_TIME = 64
_TOLERANCE = 1e-10


def max_min_change(study: Study, treatment: int, enough: float | None) -> Floats | None:
    """The best change of the selected model; among equals, the nearest to least squares.

    If there is no best, it is the nearest that reaches the Ppk `enough`, or None.
    """
    fitted, rated = study.fitted[treatment], study.measured.has_ppk[treatment]
    fit = fitted.fits[fitted.selected]
    if not fit.columns:
        return fit.change
    design = fitted.design[rated][:, fit.columns]
    residuals = (study.measured.error[treatment] - fitted.design @ fit.change)[rated]
    spread = np.tile(3 * study.measured.sd[treatment, rated], 2)
    # Each limit gives a row t ≤ ppk + slopes·step, where the step is from the least-squares fit.
    ppk = np.concatenate([study.features.upper[rated] - residuals, residuals - study.features.lower[rated]]) / spread
    slopes = (np.vstack([design, -design]) / spread[:, None])[np.isfinite(ppk)]
    ppk = ppk[np.isfinite(ppk)]
    units = np.abs(slopes).max(axis=0)
    units[units == 0] = 1
    # The variables are t, then the steps up and down.
    rows = np.column_stack([np.ones(len(ppk)), -slopes / units, slopes / units])
    count = len(fit.columns)

    highest = _minimised(np.array([-1.0] + [0.0] * 2 * count), rows, ppk, -np.inf)
    if highest is None or (least := highest[0] if highest[0] < _UNBOUNDED_PPK / 2 else enough) is None:
        return None
    nearest = _minimised(np.array([0.0] + [1.0] * 2 * count), rows, ppk, least - _TOLERANCE)
    up, down = (highest if nearest is None else nearest)[1:].reshape(2, count)
    change = fit.change.copy()
    change[fit.columns] += (up - down) / units
    return change


def _minimised(costs: Floats, rows: Floats, limits: Floats, least_t: float) -> Floats | None:
    from scipy.optimize import linprog

    bounds = [(least_t, _UNBOUNDED_PPK)] + [(0, np.inf)] * (len(costs) - 1)
    active, adding = np.zeros(len(limits), np.bool_), np.argsort(limits)[:_ROWS_AT_A_TIME]
    while True:
        checkpoint()
        active[adding] = True
        result = linprog(costs, rows[active], limits[active], bounds=bounds, method="highs-ds")
        if not result.success or result.x is None:
            return None
        slack = np.where(active, 0, limits - rows @ result.x)
        worst = np.argsort(slack)[:_ROWS_AT_A_TIME]
        if not len(adding := worst[slack[worst] < -_TOLERANCE]):
            return np.asarray(result.x)
