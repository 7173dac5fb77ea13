"""Every response at rows of settings."""

import math
from collections.abc import Mapping

import numpy as np

from plantopt_kernels.arrays import Bools, Floats
from plantopt_kernels.response_study.instance.factors import numbered
from plantopt_kernels.response_study.models import Model, Outcome
from plantopt_kernels.response_study.study import (
    LEAST_DIVISOR,
    LEVERAGE_TOLERANCE,
    PASS_TOLERANCE,
    Aim,
    Kind,
    Limit,
    Quantity,
    Study,
    target_tolerance,
)


def outcomes_at(study: Study, settings: Floats) -> dict[str, Outcome]:
    outcomes = {name: model.outcome(settings) for name, model in study.models.items()}
    columns = numbered(study.factors)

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


def is_extrapolated(model: Model, outcome: Outcome) -> Bools:
    return outcome.leverage > (model.max_leverage or math.inf) + LEVERAGE_TOLERANCE


def limit_ends(limit: Limit, outcomes: Mapping[str, Outcome]) -> tuple[Floats, Floats]:
    """What must keep the limit's low, and what must keep its high."""
    outcome = outcomes[limit.response_id]
    return (outcome.low, outcome.high) if limit.on_interval else (outcome.value, outcome.value)


def objective_value(aim: Aim, prediction: float) -> float:
    if aim.target is None:
        return prediction
    distance = abs(prediction - aim.target)
    return distance if distance > target_tolerance(aim.target) else 0.0
