"""The range of a response within the bounds and pins, without the limits.

A quadratic's is exact, from the stationary points of every face of the box. A formula's is by interval arithmetic.
"""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from plantopt_kernels.arrays import Floats
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.response_study.models import NUMERIC, Model
from plantopt_kernels.response_study.study import (
    LEAST_DIVISOR,
    PASS_TOLERANCE,
    Derived,
    Kind,
    Quantity,
    ResponseRange,
    Study,
)

# Each choice of free factors, for each combination of categories, is one small linear system.
_MOST_SYSTEMS = 2048


def response_range(study: Study, response_id: str) -> ResponseRange:
    """Exact for a quadratic model of up to 11 free factors; infinite where nothing is known."""
    if response_id not in study.ranges:
        if model := study.models.get(response_id):
            found = _of_model(study, model)
        else:
            found = _of_formula(study, next(each for each in study.extension.derived if each.id == response_id))
        study.ranges[response_id] = found
    return study.ranges[response_id]


def _outer(study: Study, low: float = -math.inf, high: float = math.inf) -> ResponseRange:
    return ResponseRange(low, high, np.zeros((0, len(study.factors))))


def _of_model(study: Study, model: Model) -> ResponseRange:
    basis, varies = model.basis, study.least < study.most
    free = [number for number in basis.numeric_factors if varies[number]]
    categorical = sorted({factor for factor, category in basis.parts if category != NUMERIC and varies[factor]})
    choices = [study.factors[number].choices() for number in categorical]
    degree = max(sum(part.factor in free for part in term) for term in basis.terms)
    if degree > 2 or math.prod(map(len, choices)) * 2 ** len(free) > _MOST_SYSTEMS:
        return _outer(study)
    candidates = []
    for categories in cancellable(itertools.product(*choices)):
        base = np.clip(study.current, study.least, study.most)
        base[categorical] = categories
        candidates.append(_extreme_settings(study, model, base, free))
    settings = np.concatenate(candidates)
    values = model.predict(settings)
    ends = [int(values.argmin()), int(values.argmax())]
    return ResponseRange(float(values[ends[0]]), float(values[ends[1]]), settings[ends])


def _extreme_settings(study: Study, model: Model, base: Floats, free: list[int]) -> Floats:
    """A quadratic's extremes in a box are stationary within some face of it, a corner perhaps."""
    least, most = study.least[free], study.most[free]

    def settings_at(codes: Floats) -> Floats:
        share, settings = (codes + 1) / 2, np.tile(base, (len(codes), 1))
        inner = least * (most / least) ** share if model.basis.log_x else least + share * (most - least)
        settings[:, free] = np.where(share == 1, most, inner)
        return settings

    slope, curvature = _derivatives(lambda codes: model.transformed(settings_at(codes)), len(free))
    codes = np.concatenate(list(_stationary_points(slope, curvature)))
    values = codes @ slope + ((codes @ curvature) * codes).sum(axis=1) / 2
    return settings_at(codes[[values.argmin(), values.argmax()]])


def _derivatives(quadratic: Callable[[Floats], Floats], size: int) -> tuple[Floats, Floats]:
    """The gradient and Hessian at 0. Finite differences of a quadratic are exact for any step."""
    steps = np.eye(size) / 2
    middle, ahead, behind = quadratic(np.zeros((1, size))), quadratic(steps), quadratic(-steps)
    pairs = quadratic((steps[:, None] + steps).reshape(size * size, size)).reshape(size, size)
    return ahead - behind, 4 * (pairs - ahead[:, None] - ahead + middle)


def _stationary_points(slope: Floats, curvature: Floats) -> Iterator[Floats]:
    size = len(slope)
    corners = 2.0 * (np.arange(2**size)[:, None] >> np.arange(size) & 1) - 1
    yield corners
    for inside in corners[1:] > 0:
        fixed = size - int(inside.sum())
        codes = np.zeros((2**fixed, size))
        codes[:, ~inside] = corners[: 2**fixed, :fixed]
        try:
            codes[:, inside] = np.linalg.solve(curvature[inside][:, inside], -(codes @ curvature + slope).T[inside]).T
        except np.linalg.LinAlgError:
            continue  # Along a flat direction the same value is reached on a smaller face.
        yield codes[(np.abs(codes) <= 1).all(axis=1)]


def _of_formula(study: Study, derived: Derived) -> ResponseRange:
    """By interval arithmetic, which needs every quantity to be positive."""
    low = high = 0.0
    for coefficient, above, below in derived.products:
        tops = [_span(study, each) for each in above]
        bottoms = [[max(end, LEAST_DIVISOR) for end in _span(study, each)] for each in below]
        if not all(0 < span[0] < math.inf for span in tops):
            return _outer(study)
        if coefficient:
            low += coefficient * math.prod(span[0] for span in tops) / math.prod(span[1] for span in bottoms)
            high += coefficient * math.prod(span[1] for span in tops) / math.prod(span[0] for span in bottoms)
    return _outer(study, low, high)


def _span(study: Study, quantity: Quantity) -> tuple[float, float]:
    if quantity.kind is Kind.FACTOR:
        number = [factor.id for factor in study.factors].index(quantity.id)
        return float(study.least[number]), float(study.most[number])
    if quantity.kind is Kind.PASSES:
        assert study.extension.passes
        number, amount = study.extension.passes
        fewest, most = (max(math.ceil(amount / at[number] - PASS_TOLERANCE), 1) for at in (study.most, study.least))
        return fewest, most
    low, high, _ = response_range(study, quantity.id)
    return low, math.inf if quantity.kind is Kind.UPPER and study.models[quantity.id].has_interval else high
