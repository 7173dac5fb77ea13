"""Every response at rows of settings."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from plantopt_kernels.arrays import Floats
from plantopt_kernels.columns import index
from plantopt_kernels.response_study.factors import Factor
from plantopt_kernels.response_study.models import Model, Outcome
from plantopt_kernels.response_study.study import (
    LEAST_DIVISOR,
    LEVERAGE_TOLERANCE,
    PASS_TOLERANCE,
    Kind,
    Limit,
    Objective,
    Quantity,
    Study,
)
from plantopt_kernels.response_study.tolerances import Scale

_SAMPLE_POINTS = 129


def outcomes_at(study: Study, settings: Floats) -> dict[str, Outcome]:
    outcomes = {name: model.outcome(settings) for name, model in study.models.items()}
    columns = index(study.factors)

    def value_of(quantity: Quantity) -> Floats:
        if quantity.kind is Kind.FACTOR:
            return settings[:, columns[quantity.id]]
        if quantity.kind is Kind.PASSES:
            assert study.extension.passes
            factor, amount = study.extension.passes
            return np.maximum(np.ceil(amount / np.maximum(settings[:, factor], LEAST_DIVISOR) - PASS_TOLERANCE), 1)
        return outcomes[quantity.id].high if quantity.kind is Kind.UPPER else outcomes[quantity.id].value

    for derived in study.extension.derived:
        total = np.zeros(len(settings))
        for coefficient, above, below in derived.products:
            divisor = math.prod(np.maximum(value_of(each), LEAST_DIVISOR) for each in below)
            total += coefficient * math.prod(map(value_of, above)) / divisor
        outcomes[derived.id] = Outcome(total, total, total, np.zeros(len(settings)))
    return outcomes


def _sample(factors: Sequence[Factor], least: Floats, most: Floats) -> Floats:
    """A fixed sample of a box. It is drawn from a wider box and clipped, so that it includes faces and corners."""
    shares = np.random.default_rng(0).uniform(-0.5, 1.5, (_SAMPLE_POINTS, len(factors)))
    settings = least + np.clip(shares, 0, 1) * (most - least)
    return np.where([bool(factor.categories) for factor in factors], np.rint(settings), settings)


def reaches_beyond_trials(study: Study) -> bool:
    """Whether a model is extrapolated somewhere within the bounds and pins, as far as a sample shows."""
    settings = _sample(study.factors, study.least, study.most)
    return any(
        has_high_leverage(model, float(model.outcome(settings).leverage.max()))
        or untried(study, model, study.least)
        or untried(study, model, study.most)
        for model in study.models.values()
    )


def scales_of(study: Study) -> dict[str, Scale]:
    """From a fixed sample of the bounds. Medians keep a model's wild corners out of them."""
    settings = _sample(study.factors, *np.array([(factor.low, factor.high) for factor in study.factors]).T)
    return {
        name: Scale(float(np.median(np.abs(value)) or np.abs(value).max()), float(np.ptp(value)))
        for name, (value, *_) in outcomes_at(study, settings).items()
    }


def has_high_leverage(model: Model, leverage: float) -> bool:
    return leverage > (model.max_leverage or math.inf) + LEVERAGE_TOLERANCE


def untried(study: Study, model: Model, settings: Floats) -> dict[int, float]:
    """The factors that lie outside the range of the model's runs, each with the end that it has passed."""
    nearest = {number: min(max(float(settings[number]), low), high) for number, (low, high) in model.tried.items()}
    return {at: end for at, end in nearest.items() if abs(settings[at] - end) > study.factors[at].tolerance(end)}


def limit_ends(limit: Limit, outcomes: Mapping[str, Outcome]) -> tuple[Floats, Floats]:
    """The values to compare with the limit's low and with its high: the prediction, or the ends of its interval."""
    outcome = outcomes[limit.response_id]
    return (outcome.low, outcome.high) if limit.on_interval else (outcome.value, outcome.value)


def objective_value(study: Study, objective: Objective, prediction: float) -> float:
    if objective.target is None:
        return prediction
    distance = abs(prediction - objective.target)
    return distance if distance > study.target_tolerance(objective) else 0.0
