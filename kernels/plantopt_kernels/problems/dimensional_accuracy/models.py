"""The five error models, fitted by least squares, and the rule that picks one.

Parts were built at the commanded sizes C, which are the nominal ones unless they were compensated. Their distances from
their targets are a·C + k·b, where a and b are what the current compensation misses.
"""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt_kernels.arrays import Floats
from plantopt_kernels.problems.dimensional_accuracy.instance.drawing import Features
from plantopt_kernels.regression import least_squares
from plantopt_kernels.regression.least_squares import rms

Model: TypeAlias = api.Model.ValueType

# Simplest first, each with the parameters that it may change.
MODELS: dict[Model, list[int]] = {
    api.MODEL_NONE: [],
    api.MODEL_OFFSET: [4],
    api.MODEL_SCALE: [0],
    api.MODEL_SCALE_OFFSET: [0, 4],
    api.MODEL_AXIS_SCALE_OFFSET: [1, 2, 3, 4],
}
# A simpler model is taken if its leave-one-out error is within this factor of the lowest.
PARSIMONY = 1.1
# A parameter that moved by less has not changed: a spreadsheet keeps 15 digits.
UNCHANGED = 1e-12


class Fit(NamedTuple):
    # All five parameters' changes, and which of them were fitted.
    change: Floats
    columns: list[int]
    # Of the features in the fit.
    residuals: Floats
    leave_one_out_residuals: Floats
    # [feature, column]: orthonormal, and spans what the model can explain.
    basis: Floats

    @property
    def leave_one_out_rms(self) -> float:
        return rms(self.leave_one_out_residuals)


def name_of(model: Model) -> str:
    return api.Model.Name(model).removeprefix("MODEL_").lower()


def design_of(features: Features, built: Floats) -> Floats:
    """[feature, parameter]"""
    return np.column_stack([built * ~features.is_geometric, built[:, None] * features.along, features.wall_sign])


def fit_models(design: Floats, errors: Floats, margins: Floats) -> tuple[dict[Model, Fit], dict[Model, str]]:
    """The fits, and for each other model why there is none.

    A lone feature cannot be left out. Its mean's margin of error, in `margins`, is then what a fit may still miss.
    """
    fits = {api.MODEL_NONE: Fit(np.zeros(5), [], errors, errors, np.zeros((len(errors), 0)))}
    skipped = {}
    for model, columns in list(MODELS.items())[1:]:
        if not len(errors):
            skipped[model] = "no feature has a size and a target"
            continue
        if len(errors) == len(columns) == 1 and (slope := design[0, columns[0]]):
            fits[model] = Fit(
                np.eye(5)[columns[0]] * errors[0] / slope + 0, columns, 0 * errors, margins, np.ones((1, 1))
            )
            continue
        if model == api.MODEL_AXIS_SCALE_OFFSET:
            if not design[:, 1:4].any(axis=1).all():
                skipped[model] = "a feature has no axis"
                continue
            columns = [column for column in columns if column == 4 or design[:, column].any()]
        try:
            fit = least_squares.fit(design[:, columns], errors)
        except least_squares.InseparableError:
            skipped[model] = "the features cannot tell its parameters apart"
            continue
        if np.isnan(fit.leave_one_out_residuals).any():
            skipped[model] = "one feature alone settles a parameter"
            continue
        change = np.zeros(5)
        change[columns] = fit.coefficients
        fits[model] = Fit(change, columns, fit.residuals, fit.leave_one_out_residuals, fit.design @ fit.root)
    return fits, skipped


def automatic(fits: Mapping[Model, Fit], features: Features) -> Model:
    errors = {model: fit.leave_one_out_rms for model, fit in fits.items()}
    enough = PARSIMONY * min(errors.values()) + features.rounding.max()
    return next(model for model, error in errors.items() if error <= enough)


def simplest_holding(change: Floats) -> Model:
    moved = set(np.flatnonzero(np.abs(change) > UNCHANGED).tolist())
    return next((model for model, columns in MODELS.items() if moved <= set(columns)), api.MODEL_AXIS_SCALE_OFFSET)
