"""One ridge regression for the whole bed, so that an area with few readings borrows from its row and the rest."""

import numpy as np

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.problems.autoclave.fit.terms import LINEAR_IN_FRONT_WEIGHT, Fitted, centre_of, columns_of
from plantopt_kernels.problems.autoclave.instance.cell import FACTORS, Bed, Equation, Term
from plantopt_kernels.problems.autoclave.instance.history import Readings
from plantopt_kernels.regression.ridge import fit_ridge, likeliest_penalties

_TERMS = LINEAR_IN_FRONT_WEIGHT
# A row or an area has an offset to the constant and to each factor's slope.
_OFFSETS = 1 + len(FACTORS)
# An area's scatter is judged as if it had this many more readings, with the scatter of the whole bed.
_BORROWED_READINGS = 5


def pooled_ridge(readings: Readings, bed: Bed) -> Fitted:
    means = centre_of(readings.factors)
    scales = (readings.factors - means).std(axis=0)
    scales[scales == 0] = 1
    shared = columns_of((readings.factors - means) / scales, _TERMS)
    linear = np.column_stack([np.ones(len(shared)), shared[:, : len(FACTORS)]])
    rows = readings.area % bed.row_count
    design = np.hstack([shared, _own(linear, rows, bed.row_count), _own(linear, readings.area, bed.area_count)])
    ridge = fit_ridge(design, readings.minutes, likeliest_penalties(design, readings.minutes, _groups(bed)))

    offsets = ridge.coefficients[len(_TERMS) :].reshape(-1, _OFFSETS)
    term_scales = columns_of(scales[None], _TERMS)[0]
    # Errors on readings that the fit has not seen, as the errors on the next load will be.
    squares = ridge.leave_one_out_residuals**2
    model = {}
    for area in range(bed.area_count):
        row = area % bed.row_count
        constant, *slopes = offsets[row] + offsets[bed.row_count + area]
        coefficients = ridge.coefficients[: len(_TERMS)] + np.pad(slopes, (0, len(_TERMS) - len(slopes)))
        terms = tuple(
            Term(*pair) for pair in zip(_TERMS, (coefficients / term_scales).tolist(), strict=True) if pair[1]
        )
        own = readings.area == area
        seen = readings.factors[next((near for near in (own, rows == row) if near.any()), slice(None))]
        residual = scatter_of(squares, own)
        model[area] = Equation(ridge.intercept + constant, terms, means, residual, seen.min(0), seen.max(0))
    return Fitted(model, ridge.leverages, {})


def scatter_of(squares: Floats, own: Bools) -> float:
    """An area's standard deviation, from the squared errors of the whole bed."""
    return float(np.sqrt((squares[own].sum() + _BORROWED_READINGS * squares.mean()) / (own.sum() + _BORROWED_READINGS)))


def _own(linear: Floats, owners: Ints, owner_count: int) -> Floats:
    """A block of columns for each owner, which is zero in the others' readings."""
    blocks = np.zeros((len(linear), owner_count, _OFFSETS))
    blocks[np.arange(len(linear)), owners] = linear
    return blocks.reshape(len(linear), -1)


def _groups(bed: Bed) -> Ints:
    """Columns that share a penalty: slopes, second-order terms, then the constants and slopes of rows and of areas."""
    shared = [len(term) - 1 for term in _TERMS]
    rows, areas = ([first] + [first + 1] * len(FACTORS) for first in (2, 4))
    return np.array(shared + rows * bed.row_count + areas * bed.area_count)
