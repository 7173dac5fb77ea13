"""Stepwise selection of terms by their p-values."""

from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats
from plantopt_kernels.regression.distributions import t_p_values
from plantopt_kernels.regression.least_squares import LeastSquares, fit

MOST_STEPS = 60
FEWEST_DEGREES_OF_FREEDOM = 3
# A candidate of which the chosen terms leave less than this share is collinear with them.
_COLLINEAR = 1e-7


class Selection(NamedTuple):
    # The candidates in the order in which they entered. In the fit they follow the constant.
    columns: list[int]
    fit: LeastSquares


def stepwise(candidates: Floats, values: Floats, significance: float) -> Selection:
    """From the constant alone: drop the weakest term if it is not significant, else add the strongest that is."""
    columns: list[int] = []

    def fitted() -> LeastSquares:
        return fit(np.column_stack([np.ones(len(values)), candidates[:, columns]]), values)

    model = fitted()
    for _ in range(MOST_STEPS):
        if model.is_exact:
            break
        if columns and (p_values := model.p_values[1:]).max() > significance:
            del columns[int(p_values.argmax())]
        elif (entrant := _strongest(model, candidates, significance)) is not None:
            columns.append(entrant)
        else:
            break
        model = fitted()
    return Selection(columns, model)


def _strongest(model: LeastSquares, candidates: Floats, significance: float) -> int | None:
    """Tests all candidates at once, by the part of each that the model does not hold yet."""
    degrees = model.degrees_of_freedom - 1
    if degrees < FEWEST_DEGREES_OF_FREEDOM:
        return None
    basis = model.design @ model.root
    novel = candidates - basis @ (basis.T @ candidates)
    sizes = np.linalg.norm(novel, axis=0)
    usable = np.flatnonzero(sizes > _COLLINEAR * np.linalg.norm(candidates, axis=0))
    if not len(usable):
        return None
    explained = (model.residuals @ novel[:, usable] / sizes[usable]) ** 2
    # Of candidates that differ only by rounding, the first is taken.
    best = int(np.argmax(explained >= explained.max() * (1 - 1e-9)))
    left = model.residual_sum_of_squares - explained[best]
    if left > 0 and t_p_values(np.sqrt(explained[best] / left * degrees), degrees) >= significance:
        return None
    return int(usable[best])
