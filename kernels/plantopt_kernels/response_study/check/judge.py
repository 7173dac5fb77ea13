"""One plan's predictions, slacks and verdict."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.response_study.v1 import response_study_pb2 as api
from plantopt_kernels.arrays import Floats
from plantopt_kernels.assessment import assess, violation
from plantopt_kernels.response_study.check.outcomes import is_extrapolated, limit_ends, objective_value, outcomes_at
from plantopt_kernels.response_study.check.rows import read_plan
from plantopt_kernels.response_study.extremes import reach
from plantopt_kernels.response_study.factors import quantity
from plantopt_kernels.response_study.models import Outcome
from plantopt_kernels.response_study.study import Aim, Limit, Study, target_tolerance, tolerance


def check(study: Study, plan: Any) -> Any:
    settings, measured = read_plan(study, plan)
    # The plan, today's settings, and those with one factor at a time as in the plan.
    one_by_one = np.where(np.eye(len(settings), dtype=bool), settings, study.current)
    outcomes = outcomes_at(study, np.vstack([settings, study.current, one_by_one]))
    values = {name: float(outcome.value[0]) for name, outcome in outcomes.items()}

    report = api.Report(predictions=[_prediction(study, *pair, measured) for pair in outcomes.items()])
    report.extrapolated = any(prediction.extrapolated for prediction in report.predictions)
    report.targets.extend(_targets(study, values))
    violations = list(_broken_settings(study, settings, report))
    for limit, least, most, unit in _bounded(study, plan, settings, outcomes, values):
        violations += _compare(limit, least, most, unit, report)
    for prediction in report.predictions:
        if study.goal.trust_region and prediction.extrapolated:
            name, most = prediction.response_id, study.models[prediction.response_id].max_leverage
            message = f"The leverage of {name} is {prediction.leverage:.4g}, and no run's is above {most:.4g}."
            violations.append(violation("trust_region", [name], prediction.leverage - most, message))

    aims = study.goal.aims
    objectives = [_objective(study, aim, values[aim.response_id]) for aim in aims]
    terms = [term for aim in aims for term in _terms(study, aim, outcomes[aim.response_id].value.tolist())]
    assessment = assess(objectives, terms, violations)
    assessment.warnings.extend([*_warnings(study, report), *study.warnings])
    return study.process.messages.Solution(plan=plan, assessment=assessment, report=report)


def _prediction(study: Study, name: str, outcome: Outcome, measured: Mapping[str, float]) -> api.Prediction:
    row = api.Prediction(response_id=name, value=outcome.value[0], unit=study.units[name], measured=measured.get(name))
    if model := study.models.get(name):
        if model.root is not None:
            row.leverage = outcome.leverage[0]
            row.extrapolated = bool(is_extrapolated(model, outcome)[0])
        if model.has_interval:
            row.interval_low, row.interval_high = outcome.low[0], outcome.high[0]
            if name in measured:
                row.confirmed = row.interval_low <= row.measured <= row.interval_high
    return row


def _objective(study: Study, aim: Aim, value: float) -> common.Objective:
    sense = common.SENSE_MINIMIZE if aim.sign > 0 else common.SENSE_MAXIMIZE
    return common.Objective(
        name=aim.name, value=objective_value(aim, value), unit=study.units[aim.response_id], sense=sense
    )


def _terms(study: Study, aim: Aim, values: list[float]) -> Iterator[common.Term]:
    value, base, *moved = values
    if aim.target is not None:
        side = "above_target" if value > aim.target else "below_target"
        yield common.Term(objective=aim.name, name=side, value=objective_value(aim, value))
        return
    origin = "at_current_settings" if study.current_given.any() else "at_the_centre"
    yield common.Term(objective=aim.name, name=origin, value=base)
    for factor, alone in zip(study.factors, moved, strict=True):
        yield common.Term(objective=aim.name, name="effect_of", ids=[factor.id], value=alone - base)
    rest = value - base - sum(alone - base for alone in moved)
    yield common.Term(objective=aim.name, name="interactions", value=rest if abs(rest) > 1e-12 * abs(value) else 0)


def _targets(study: Study, values: Mapping[str, float]) -> Iterator[api.TargetReport]:
    for aim in study.goal.aims:
        if aim.target is not None:
            low, high, settings = reach(study, aim.response_id)
            row = api.TargetReport(response_id=aim.response_id, target=aim.target)
            row.reached = not objective_value(aim, values[aim.response_id])
            row.unreachable = max(low - aim.target, aim.target - high) > target_tolerance(aim.target)
            if len(settings):
                row.attainable_low, row.attainable_high = low, high
            yield row


def _broken_settings(study: Study, settings: Floats, report: api.Report) -> Iterator[common.Violation]:
    """Pins, steps and stock. A pin or the stock overrules a factor's steps."""
    stocked = study.stocked
    for number, (factor, value) in enumerate(zip(study.factors, settings.tolist(), strict=True)):
        pinned = study.pinned[number]
        allowed = float(study.least[number]) if pinned else value if stocked[number] else factor.nearest(value)
        if abs(value - allowed) > tolerance(allowed):
            given, wanted = (
                factor.categories[round(each)] if factor.categories else quantity(each, factor.unit)
                for each in (value, allowed)
            )
            rule, why = ("pin", "it is pinned at") if pinned else ("step", "the nearest allowed setting is")
            amount = 1 if factor.categories else abs(value - allowed)
            yield violation(rule, [factor.id], amount, f"{factor.id} is {given}, but {why} {wanted}.")
    if stock := study.stock:
        own = settings[stock.factors]
        matches = (np.abs(stock.settings - own) <= [tolerance(value) for value in own]).all(axis=1)
        if matches.any():
            report.stock_id = stock.ids[int(matches.argmax())]
        else:
            names = [study.factors[number].id for number in stock.factors]
            yield violation("stock", names, 1, f"Nothing usable in stock has this {' and '.join(names)}.")


def _bounded(
    study: Study, plan: Any, settings: Floats, outcomes: Mapping[str, Outcome], values: Mapping[str, float]
) -> Iterator[tuple[Limit, float, float, str]]:
    """Each bound or limit, what must keep its low and what must keep its high, and their unit."""
    for factor, value in zip(study.factors, settings.tolist(), strict=True):
        if not factor.categories:
            yield Limit("bounds", factor.id, factor.low, factor.high), value, value, factor.unit
    for limit in study.limits:
        least, most = limit_ends(limit, outcomes)
        yield limit, float(least[0]), float(most[0]), study.units[limit.response_id]
    for limit, value in study.extension.plan_limits(plan, values):
        yield limit, value, value, ""


def _compare(limit: Limit, least: float, most: float, unit: str, report: api.Report) -> Iterator[common.Violation]:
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


def _warnings(study: Study, report: api.Report) -> Iterator[str]:
    for target in report.targets:
        if target.unreachable:
            name, unit = target.response_id, study.units[target.response_id]
            span = f"{quantity(target.attainable_low)} to {quantity(target.attainable_high, unit)}"
            known = f": the bounds and pins allow {span}" if target.HasField("attainable_low") else ""
            yield f"The target of {quantity(target.target, unit)} for {name} is unreachable{known}."
    if far := [row for row in report.predictions if row.extrapolated]:
        yield (
            f"These settings lie beyond the trials, so the predictions of {', '.join(row.response_id for row in far)} "
            f"are extrapolated: the leverage is {far[0].leverage:.3g}, and no run's is above "
            f"{study.models[far[0].response_id].max_leverage:.3g}."
        )
    for row in report.predictions:
        model = study.models.get(row.response_id)
        if model and model.never_negative and row.value < 0:
            yield f"{row.response_id} is predicted to be negative here, which no run was; try a model of its logarithm."
        if row.HasField("confirmed") and not row.confirmed:
            yield f"The measured {row.response_id}, {quantity(row.measured, row.unit)}, lies outside its interval."
