"""What a compensation is predicted to do to one treatment, and which treatment is then the best."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt_kernels.arrays import Bools, Floats
from plantopt_kernels.assessment import violation
from plantopt_kernels.problems.dimensional_accuracy import models
from plantopt_kernels.problems.dimensional_accuracy.check import capability
from plantopt_kernels.problems.dimensional_accuracy.instance.compensations import (
    Compensations,
    commanded,
    smallest_size,
)
from plantopt_kernels.problems.dimensional_accuracy.instance.study import COST, LEAVE_ONE_OUT_RMS, MIN_PPK, SLACK, Study
from plantopt_kernels.regression.least_squares import rms
from plantopt_kernels.validation import quote


class Outcome(NamedTuple):
    treatment: int
    model: models.Model
    change: Floats
    # The features with a new correction of their own.
    corrected: Bools
    commanded: Floats
    error: Floats
    ppk: Floats
    # For each feature in the fit, its squared leave-one-out distance from its target.
    held_out_squares: Floats
    # By objective. Without a Ppk, min_ppk is NaN.
    values: dict[str, float]
    # The feature with the lowest Ppk, or else the largest error.
    worst: int
    violations: list[common.Violation]


def outcomes_of(study: Study, settings: Compensations) -> list[Outcome]:
    return [_outcome(study, settings, treatment) for treatment in range(len(study.fitted))]


def ranked(study: Study, outcomes: Sequence[Outcome]) -> list[Outcome]:
    """The best first. Ids settle a tie, so that the order of the rows does not."""

    def place(outcome: Outcome) -> tuple[float, list[float], str]:
        costs = [float(f"{outcome.values[name] * (-1 if name == MIN_PPK else 1):.12g}") for name in study.objectives]
        broken = sum(row.amount for row in outcome.violations)
        return broken, costs, study.treatments.ids[outcome.treatment]

    return sorted(outcomes, key=place)


def _outcome(study: Study, settings: Compensations, treatment: int) -> Outcome:
    features, fitted = study.features, study.fitted[treatment]
    parameters, corrections = settings.parameters[treatment], settings.corrections[treatment]
    change = parameters - study.current.parameters[treatment]
    residuals = study.measured.error[treatment] - fitted.design @ change
    moves = corrections - study.current.corrections[treatment]
    error = residuals + moves
    ppk = capability.ppk(error, study.measured.sd[treatment], features.lower, features.upper)
    worst = int(np.nanargmin(ppk) if study.measured.has_ppk[treatment].any() else np.abs(error).argmax())

    # A feature that is left out has no new correction of its own, and the model is charged with what its
    # least-squares fit loses on such features. For that fit this is the plain leave-one-out error.
    model, held_out = models.simplest_holding(change), features.off_target(residuals) ** 2
    if fit := fitted.fits.get(model):
        held_out = held_out + np.maximum(fit.leave_one_out_residuals**2 - fit.residuals**2, 0)
    values = {
        LEAVE_ONE_OUT_RMS: rms(np.sqrt(held_out)),
        MIN_PPK: float(ppk[worst]),
        COST: float(study.costs[treatment]),
    }
    sizes = commanded(features, parameters, corrections)
    outcome = Outcome(
        treatment, model, change, np.abs(moves) > features.rounding, sizes, error, ppk, held_out, values, worst, []
    )
    return outcome._replace(violations=_violations(study, outcome))


def _violations(study: Study, outcome: Outcome) -> list[common.Violation]:
    """At most one for each rule, which names the worst feature."""
    features, name, found = study.features, study.treatments.ids[outcome.treatment], []

    def broken(rule: str, feature: int, amount: float, what: str) -> None:
        message = f"Under {quote(name)}, {quote(features.ids[feature])} {what}."
        found.append(violation(rule, [name, features.ids[feature]], amount, message))

    smallest, least = smallest_size(features, outcome.commanded)
    if least <= 0:
        broken("size", smallest, SLACK - least, f"would be {least:.4g} mm in the model")
    if study.required_ppk is None:
        return found
    lowest = outcome.values[MIN_PPK]
    if (short := study.required_ppk - lowest) > SLACK:
        what = f"has a predicted Ppk of {lowest:.4g} {_cause(study, outcome)}"
        broken("required_ppk", outcome.worst, short, f"{what}; {study.required_ppk:g} is required")
    # A feature with no scatter has no Ppk, but must not pass for that.
    outside = -capability.margin(outcome.error, features.lower, features.upper)
    outside = np.where(np.isnan(outcome.ppk) & (outside > features.rounding), outside, 0)
    if beyond := outside.max():
        broken("tolerance", int(outside.argmax()), beyond, f"is predicted {beyond:.4g} mm outside its limits")
    return found


def _cause(study: Study, outcome: Outcome) -> str:
    """Why the worst feature does no better."""
    features, at = study.features, outcome.worst
    if features.is_geometric[at]:
        return "and no compensation changes it"
    pp = (features.upper[at] - features.lower[at]) / (6 * study.measured.sd[outcome.treatment, at])
    if pp < (study.required_ppk or 0):
        return f"and its scatter allows {pp:.4g} at most"
    return f"with the model {models.name_of(outcome.model)}"
