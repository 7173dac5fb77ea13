"""Checks one plan: its predictions, slacks and violations."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.response_study.v1 import response_study_pb2 as api
from plantopt.notices import Notice, critical, warning
from plantopt_kernels.arrays import Floats
from plantopt_kernels.assessment import assess, maximized, minimized, term_of, violation
from plantopt_kernels.cancellation import checkpoint
from plantopt_kernels.response_study.check.outcomes import (
    has_high_leverage,
    limit_ends,
    objective_value,
    outcomes_at,
    untried,
)
from plantopt_kernels.response_study.check.rows import read_plan
from plantopt_kernels.response_study.extremes import response_range
from plantopt_kernels.response_study.factors import quantity
from plantopt_kernels.response_study.messages import Plan, Solution
from plantopt_kernels.response_study.models import Outcome
from plantopt_kernels.response_study.study import TRUST_REGION, Limit, Objective, Study
from plantopt_kernels.response_study.tolerances import Scale


class _Bounded(NamedTuple):
    """A bound or limit, with the values to compare with its low and with its high."""

    limit: Limit
    least: float
    most: float
    unit: str
    tolerance: Callable[[float], float]


def check(study: Study, plan: Plan) -> Solution:
    checkpoint()
    settings, measured = read_plan(study, plan)
    # The plan, today's settings, and those with one factor at a time as in the plan.
    one_by_one = np.where(np.eye(len(settings), dtype=bool), settings, study.current)
    outcomes = outcomes_at(study, np.vstack([settings, study.current, one_by_one]))
    values = {name: float(outcome.value[0]) for name, outcome in outcomes.items()}

    report = api.Report(predictions=[_prediction(study, *pair, settings, measured) for pair in outcomes.items()])
    report.extrapolated = any(prediction.extrapolated for prediction in report.predictions)
    report.targets.extend(_targets(study, values))
    violations = list(_broken_settings(study, settings, report))
    for bounded in _bounded(study, plan, settings, outcomes, values):
        violations += _compare(bounded, report)
    beyond = list(_beyond_the_trials(study, settings, report))
    if study.goal.trust_region:
        violations += beyond

    objectives = study.goal.objectives
    scores = [_objective(study, each, values[each.response_id]) for each in objectives]
    terms = [term for each in objectives for term in _terms(study, each, outcomes[each.response_id].value.tolist())]
    assessment = assess(scores, terms, violations, [*_notices(study, report, beyond), *study.notices])
    solution: Solution = study.process.messages.Solution(plan=plan, assessment=assessment, report=report)
    return solution


def _prediction(
    study: Study, name: str, outcome: Outcome, settings: Floats, measured: Mapping[str, float]
) -> api.Prediction:
    row = api.Prediction(response_id=name, value=outcome.value[0], unit=study.units[name], measured=measured.get(name))
    if model := study.models.get(name):
        if model.root is not None:
            row.leverage = outcome.leverage[0]
        row.extrapolated = has_high_leverage(model, row.leverage) or bool(untried(study, model, settings))
        if model.has_interval:
            row.interval_low, row.interval_high = outcome.low[0], outcome.high[0]
            if name in measured:
                row.confirmed = row.interval_low <= row.measured <= row.interval_high
    return row


def _objective(study: Study, objective: Objective, value: float) -> common.Objective:
    make = minimized if objective.sign > 0 else maximized
    return make(objective.name, objective_value(study, objective, value), study.units[objective.response_id])


def _terms(study: Study, objective: Objective, values: list[float]) -> Iterator[common.Term]:
    value, base, *moved = values
    if objective.target is not None:
        side = "above_target" if value > objective.target else "below_target"
        yield term_of(objective.name, side, objective_value(study, objective, value))
        return
    origin = "at_current_settings" if study.current_given.any() else "at_the_centre"
    yield term_of(objective.name, origin, base)
    for factor, alone in zip(study.factors, moved, strict=True):
        yield term_of(objective.name, "effect_of", alone - base, factor.id)
    rest = value - base - sum(alone - base for alone in moved)
    rest = rest if abs(rest) > 1e-12 * abs(value) else 0
    yield term_of(objective.name, "interactions", rest)


def _targets(study: Study, values: Mapping[str, float]) -> Iterator[api.TargetReport]:
    for objective in study.goal.objectives:
        if objective.target is not None:
            low, high, settings = response_range(study, objective.response_id)
            row = api.TargetReport(response_id=objective.response_id, target=objective.target)
            row.reached = not objective_value(study, objective, values[objective.response_id])
            row.unreachable = max(low - objective.target, objective.target - high) > study.target_tolerance(objective)
            if len(settings):
                row.attainable_low, row.attainable_high = low, high
            yield row


def _broken_settings(study: Study, settings: Floats, report: api.Report) -> Iterator[common.Violation]:
    """Pins, steps and stock. A pin or the stock overrules a factor's steps."""
    stocked = study.stocked
    for number, (factor, value) in enumerate(zip(study.factors, settings.tolist(), strict=True)):
        pinned = study.pinned[number]
        allowed = float(study.least[number]) if pinned else value if stocked[number] else factor.nearest(value)
        if abs(value - allowed) > factor.tolerance(allowed):
            given, wanted = factor.in_words(value), factor.in_words(allowed)
            rule, why = ("pin", "it is pinned at") if pinned else ("step", "the nearest allowed setting is")
            amount = 1 if factor.categories else abs(value - allowed)
            yield violation(rule, [factor.id], amount, f"{factor.id} is {given}, but {why} {wanted}.")
    if stock := study.stock:
        own = settings[stock.factors]
        tolerances = [study.factors[at].tolerance(settings[at]) for at in stock.factors]
        matches = (np.abs(stock.settings - own) <= tolerances).all(axis=1)
        if matches.any():
            report.stock_id = stock.ids[int(matches.argmax())]
        else:
            names = [study.factors[number].id for number in stock.factors]
            yield violation("stock", names, 1, f"Nothing usable in stock has this {' and '.join(names)}.")


def _beyond_the_trials(study: Study, settings: Floats, report: api.Report) -> Iterator[common.Violation]:
    passed = {pair for model in study.models.values() for pair in untried(study, model, settings).items()}
    for number, end in dict(sorted(passed, key=lambda pair: (pair[0], abs(pair[1] - settings[pair[0]])))).items():
        factor, value = study.factors[number], float(settings[number])
        side = "other than" if factor.categories else "above" if value > end else "below"
        message = f"{factor.id} is {factor.in_words(value)}, and no run was {side} {factor.in_words(end)}."
        yield violation(TRUST_REGION, [factor.id], 1 if factor.categories else abs(value - end), message)
    for row in report.predictions:
        if (model := study.models.get(row.response_id)) and has_high_leverage(model, row.leverage):
            name, most = row.response_id, model.max_leverage
            message = f"The leverage of {name} is {row.leverage:.4g}, and no run's is above {most:.4g}."
            yield violation(TRUST_REGION, [name], row.leverage - most, message)


def _bounded(
    study: Study, plan: Plan, settings: Floats, outcomes: Mapping[str, Outcome], values: Mapping[str, float]
) -> Iterator[_Bounded]:
    for factor, value in zip(study.factors, settings.tolist(), strict=True):
        if not factor.categories:
            bounds = Limit("bounds", factor.id, factor.low, factor.high)
            yield _Bounded(bounds, value, value, factor.unit, factor.tolerance)
    for limit in study.limits:
        name, (least, most) = limit.response_id, limit_ends(limit, outcomes)
        yield _Bounded(limit, float(least[0]), float(most[0]), study.units[name], study.scales[name].tolerance)
    for limit, value in study.extension.plan_limits(plan, values):
        yield _Bounded(limit, value, value, "", Scale().tolerance)


def _compare(bounded: _Bounded, report: api.Report) -> Iterator[common.Violation]:
    limit, least, most, unit, tolerance = bounded
    above, below, name = limit.high - most, least - limit.low, limit.response_id
    row = report.slacks.add(rule=limit.rule, item_id=name, value=most if above < below else least)
    row.slack = min(above, below)
    for side, bound, value, slack in (("low", limit.low, least, below), ("high", limit.high, most, above)):
        if math.isfinite(bound):
            setattr(row, side, bound)
            if -slack > tolerance(bound):
                subject = f"The interval of {name} reaches" if limit.on_interval else f"{name} is"
                passed = f"{'below its least' if side == 'low' else 'above its most'}, {quantity(bound, unit)}"
                yield violation(limit.rule, [name], -slack, f"{subject} {quantity(value, unit)}, {passed}.")


def _notices(study: Study, report: api.Report, beyond: list[common.Violation]) -> Iterator[Notice]:
    for target in report.targets:
        if target.unreachable:
            name, unit = target.response_id, study.units[target.response_id]
            span = f"{quantity(target.attainable_low)} to {quantity(target.attainable_high, unit)}"
            known = f": the bounds and pins allow {span}" if target.HasField("attainable_low") else ""
            text = f"The target of {quantity(target.target, unit)} for {name} is unreachable{known}."
            yield critical("target_unreachable", text, [name])
    if far := [row.response_id for row in report.predictions if row.extrapolated]:
        text = f"These settings lie beyond the trials, so the predictions of {', '.join(far)} are extrapolated."
        yield (critical if study.goal.trust_region else warning)("extrapolated", f"{text} {beyond[0].message}", far)
    for row in report.predictions:
        name, model = row.response_id, study.models.get(row.response_id)
        if model and model.never_negative and row.value < -study.scales[name].tolerance(0):
            text = f"{name} is predicted to be negative here, which no run was; try a model of its logarithm."
            yield critical("negative_prediction", text, [name])
        if row.HasField("confirmed") and not row.confirmed:
            text = f"The measured {name}, {quantity(row.measured, row.unit)}, lies outside its interval."
            yield warning("not_confirmed", text, [name])
