"""Feasibility restoration, for when no known settings keep every limit.

It looks for a proof of infeasibility, minimises the violation by SLSQP, and says which one limit to relax.
"""

import itertools
import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.notices import warning
from plantopt_kernels.arrays import Bools, Floats
from plantopt_kernels.assessment import violation
from plantopt_kernels.exact.conflicts import narrowed
from plantopt_kernels.response_study.extremes import response_range
from plantopt_kernels.response_study.factors import quantity
from plantopt_kernels.response_study.kernel_data import Side
from plantopt_kernels.response_study.solve.context import Context
from plantopt_kernels.response_study.solve.local import Stencil, repaired, slsqp
from plantopt_kernels.response_study.solve.space import Space
from plantopt_kernels.response_study.study import TRUST_REGION, Kind, Study
from plantopt_kernels.runtime.run import SearchTask

_ROUNDS, _STARTS = 6, 3
_MOST_ADVICE = 4


def _requirement(study: Study, side: Side) -> str:
    name = side.limit.response_id
    if side.quantity.kind is Kind.LEVERAGE:
        return f"The model of {name} may not be extrapolated"
    if side.quantity.kind is Kind.FACTOR:
        return f"{name} must stay within the range of the trials"
    subject = f"The interval of {name}" if side.limit.on_interval else name
    return f"{subject} must be at {'most' if side.sign > 0 else 'least'} {quantity(side.bound, study.units[name])}"


def _conflict(study: Study, side: Side, reason: str, amount: float = 0) -> common.Violation:
    return violation(side.limit.rule, [side.limit.response_id], amount, f"{_requirement(study, side)}, {reason}.")


def _plain_conflicts(space: Space) -> Iterator[list[common.Violation]]:
    """For each side of a limit in turn: whether it lies out of reach, or contradicts another."""
    study, sides = space.study, [side for side in space.sides if side.limit.rule != TRUST_REGION]
    for low, high in itertools.product(sides, sides):
        opposed = low.sign < 0 < high.sign and low.limit.response_id == high.limit.response_id
        if opposed and low.bound - high.bound > low.tolerance + high.tolerance:
            yield [_conflict(study, side, "which contradicts another limit") for side in (low, high)]
    for side in sides:
        least, most, _ = response_range(study, side.limit.response_id)
        nearest = least if side.sign > 0 else most
        excess, value = side.sign * (nearest - side.bound), quantity(nearest, study.units[side.limit.response_id])
        reason = f"but within the bounds and pins it is never {'below' if side.sign > 0 else 'above'} {value}"
        yield [_conflict(study, side, reason, excess)] if excess > side.tolerance else []


def distinct(patterns: Bools) -> Bools:
    packed = np.ascontiguousarray(np.packbits(patterns, axis=1))
    return patterns[np.unique(packed.view(f"V{packed.shape[1]}"), return_index=True)[1]]


def conflicts_of(space: Space, broken: Bools) -> list[common.Violation]:
    """A minimal set of limits in conflict. Every allowed setting breaks at least the sides in one row of `broken`."""
    sides = list(range(len(space.sides)))
    *_, sides = sides, *narrowed(sides, lambda kept: bool(broken[:, kept].any(axis=1).all()))
    reason = "which no allowed settings keep" + (" together with the others here" if len(sides) > 1 else "")
    return [_conflict(space.study, space.sides[side], reason) for side in sides]


def prove_conflict(context: Context) -> SearchTask:
    for conflicts in _plain_conflicts(context.space):
        if conflicts:
            context.add_conflicts(context.conflicts + conflicts)
        yield


def seek_feasible(context: Context) -> SearchTask:
    """Ends at the first feasible settings."""
    archive, space = context.archive, context.space

    def violation_of(stencil: Stencil) -> Floats:
        shares = np.maximum(stencil.excess, 0) / space.data.goal.sizes
        return np.asarray(shares.sum(axis=1) / archive.points.violations[0])

    known = [
        settings
        for limit in context.study.limits
        for settings in response_range(context.study, limit.response_id).settings
    ]
    if known:
        context.try_settings(space.allowed(np.array(known)))
    for _ in range(_ROUNDS):
        starts = [*context.try_random().ranked().settings[:_STARTS], context.breed().ranked().settings[0]]
        for start in starts:
            context.publish()
            if archive.is_feasible:
                return
            yield
            nearer = slsqp(space, start, violation_of, space.numeric, ignored=range(len(space.sides)))
            archive.add(space.score(space.allowed(nearer[None])))
            archive.add(repaired(space, nearer[None]))
    context.publish()


def advise(context: Context) -> SearchTask:
    """Names limits of which relaxing one alone would do. If that search meets feasible settings, it ends."""
    space, study = context.space, context.study
    sample = np.vstack([context.archive.points.settings, space.sample(context.random, space.batch)])
    excess, advice = space.measure(sample).excess.T, []
    for number, side in enumerate(space.sides):
        spread = space.spreads.excess[number, 0]
        start = sample[_nearest_but_for(space, excess, number)[0]]
        merit = partial(_excess_of, number, spread)
        tried = space.allowed(np.array([start, slsqp(space, start, merit, space.continuous, ignored=[number])]))
        context.archive.add(space.score(tried))
        if context.archive.is_feasible:
            return
        _, needed = _nearest_but_for(space, space.measure(tried).excess.T, number)
        if math.isfinite(needed) and side.limit.rule != TRUST_REGION:
            advice.append((needed / spread, _relaxed(study, side, needed), side.limit.response_id))
        yield
    for _, text, name in sorted(advice)[:_MOST_ADVICE]:
        context.run.pool.warn(warning("relax_limit", text, [name]))


def _excess_of(side: int, spread: float, stencil: Stencil) -> Floats:
    return stencil.excess[:, side] / spread


def _nearest_but_for(space: Space, excess: Floats, side: int) -> tuple[int, float]:
    """The row that best keeps all other sides, and its excess on this one; infinite if it breaks another too."""
    passed = np.maximum(excess - [each.tolerance for each in space.sides], 0) / space.data.goal.sizes
    others = np.delete(passed, side, axis=1).sum(axis=1)
    row = int(np.lexsort((excess[:, side], others))[0])
    return row, math.inf if others[row] else float(excess[row, side])


def _relaxed(study: Study, side: Side, excess: float) -> str:
    name, needed = side.limit.response_id, side.bound + side.sign * excess
    # Rounded outward, so that the figure can be typed in as it stands.
    digit = 10.0 ** (math.floor(math.log10(abs(needed) or 1)) - 4)
    needed = side.sign * math.ceil(side.sign * needed / digit) * digit
    return (
        f"All limits can be kept if the {'high' if side.sign > 0 else 'low'} limit on {name} is relaxed from "
        f"{quantity(side.bound)} to {quantity(needed, study.units[name])}."
    )
