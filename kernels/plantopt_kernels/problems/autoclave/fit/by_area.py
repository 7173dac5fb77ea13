"""The thesis's fit: each area on its own, by stepwise regression."""

import math

import numpy as np

from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.autoclave.fit.terms import Fitted, centre_of, columns_of
from plantopt_kernels.problems.autoclave.instance.cell import Equation, Term
from plantopt_kernels.problems.autoclave.instance.history import Readings
from plantopt_kernels.regression.stepwise import stepwise


def by_area(readings: Readings, candidates: list[tuple[int, ...]], significance: float) -> Fitted:
    """Without candidates, each equation is its area's mean."""
    fitted = Fitted({}, np.zeros(len(readings.area)), {})
    for area in cancellable(np.unique(readings.area).tolist()):
        own = readings.where(readings.area == area)
        means = centre_of(own.factors)
        chosen, fit = stepwise(columns_of(own.factors - means, candidates), own.minutes, significance)
        intercept, *coefficients = fit.coefficients.tolist()
        terms = tuple(Term(candidates[column], value) for column, value in zip(chosen, coefficients, strict=True))
        # One reading says nothing of its own scatter.
        residual = float(readings.minutes.std()) if math.isnan(fit.s) else fit.s
        fitted.model[area] = Equation(intercept, terms, means, residual, own.factors.min(0), own.factors.max(0))
        fitted.leverages[readings.area == area] = fit.leverages
        fitted.regressions[area] = fit
    return fitted
