"""Plans to settings and back."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plantopt.api.response_study.v1 import response_study_pb2 as api
from plantopt.notices import Notice, note
from plantopt_kernels.arrays import Floats
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.initial_plans import left_out
from plantopt_kernels.plan_rows import PlanTable
from plantopt_kernels.response_study.instance.factors import read_settings, setting_of
from plantopt_kernels.response_study.instance.read import require_positive
from plantopt_kernels.response_study.messages import Plan
from plantopt_kernels.response_study.study import Study
from plantopt_kernels.validation import MAX_NUMBER, Faults, quote


def read_plan(study: Study, plan: Plan) -> tuple[Floats, dict[str, float]]:
    """The settings, and what was measured there."""
    faults = Faults()
    settings = read_settings("levels", plan.levels, study.factors, faults)
    require_positive("levels", plan.levels, settings, study.factors, study.models, faults)
    table: PlanTable[api.Measurement] = PlanTable(plan, "measurements", {"response_id": dict.fromkeys(study.units, 0)})
    measured = {
        row.message.response_id: faults.number(row.path, row.message, "value", least=-MAX_NUMBER)
        for row in table.read_unique(faults)
    }
    faults.raise_any()
    for number in np.flatnonzero(np.isnan(settings) & ~study.pinned).tolist():
        faults.add("levels", f"has no setting of {quote(study.factors[number].id)}")
    faults.raise_any()
    return np.where(np.isnan(settings), study.least, settings), measured


def plan_of(study: Study, settings: Floats) -> Plan:
    levels = []
    for factor, value, pinned in zip(study.factors, settings.tolist(), study.pinned, strict=True):
        # Takes the rounding error off a step, and leaves a pinned or stocked value that lies between steps.
        tidy = value if pinned else factor.nearest(value)
        levels.append(setting_of(factor, tidy if math.isclose(tidy, value, abs_tol=1e-9 * factor.step) else value))
    plan: Plan = study.process.messages.Plan(levels=levels)
    return plan


def adopt(study: Study, plan: Plan) -> tuple[Plan, list[Notice]]:
    categories = {factor.id: factor.categories for factor in study.factors}

    def is_stale(row: api.Setting) -> bool:
        known = categories.get(row.factor_id)
        return known is None or bool(known and row.category and row.category not in known)

    faults, stale = Faults(), {number for number, row in enumerate(cancellable(plan.levels)) if is_stale(row)}
    settings = read_settings("levels", plan.levels, study.factors, faults, skipped=stale)
    require_positive("levels", plan.levels, settings, study.factors, study.models, faults)
    faults.raise_any()
    notices = left_out(len(stale))
    unset = np.isnan(settings)
    if missing := [study.factors[number].id for number in np.flatnonzero(unset & ~study.pinned)]:
        text = f"The initial plan was completed with a setting of {', '.join(missing)}."
        notices.append(note("start_completed", text, missing))
    filler = _allowed(study, np.clip(np.where(unset, study.current, settings), study.least, study.most))
    return plan_of(study, np.where(unset, filler, settings)), notices


def decoder(study: Study) -> Callable[[NDArray[Any]], Plan]:
    return partial(_decode, study)


def _decode(study: Study, genome: NDArray[Any]) -> Plan:
    return plan_of(study, _allowed(study, genome.astype(np.float64)))


def _allowed(study: Study, settings: Floats) -> Floats:
    """The nearest to settings within the bounds that the steps, levels and stock allow."""
    allowed = settings.copy()
    for number in np.flatnonzero(~study.pinned):
        factor = study.factors[number]
        last = factor.low + factor.step_count * factor.step if factor.step else math.inf
        allowed[number] = factor.nearest(min(float(settings[number]), last))
    if stock := study.stock:
        widths = [(study.factors[number].high - study.factors[number].low) or 1 for number in stock.factors]
        distances = (((stock.settings - settings[stock.factors]) / widths) ** 2).sum(axis=1)
        allowed[stock.factors] = stock.settings[distances.argmin()]
    return allowed
