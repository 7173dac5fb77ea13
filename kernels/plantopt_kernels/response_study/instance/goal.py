"""Reads the objectives and limits."""

import math
from collections.abc import Mapping

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.response_study.v1 import response_study_pb2 as api
from plantopt_kernels.arrays import Floats
from plantopt_kernels.columns import value
from plantopt_kernels.response_study.models import Model
from plantopt_kernels.response_study.study import Goal, Limit, Objective
from plantopt_kernels.validation import Faults, quote


def read_goal(goal: api.Goal, models: Mapping[str, Model], units: Mapping[str, str], faults: Faults) -> Goal:
    """`units` has every response, the derived ones too."""
    objectives = [
        _objective(f"goal.objectives[{number}]", row, units, faults) for number, row in enumerate(goal.objectives)
    ]
    if any(objective.weight for objective in objectives) and any(objective.priority for objective in objectives):
        faults.add("goal.objectives", "give weights or priorities, not both")
    limits = [_limit(f"goal.limits[{number}]", row, models, units, faults) for number, row in enumerate(goal.limits)]
    knows_trials = any(model.max_leverage or model.tried for model in models.values())
    if goal.trust_region and goal.allow_extrapolation:
        faults.add("goal.allow_extrapolation", "contradicts trust_region; set one of them")
    elif goal.trust_region and not knows_trials:
        faults.add("goal.trust_region", "needs runs, or models that Fit has returned")
    keeps_to_trials = knows_trials and not goal.allow_extrapolation
    return Goal(
        objectives=tuple(objectives),
        limits=tuple(limits),
        trust_region=keeps_to_trials,
        is_trust_assumed=keeps_to_trials and not goal.trust_region,
        frame=_frame(goal, objectives, faults),
        population_size=goal.population_size,
        generation_count=int(value(goal, "generation_count")),
    )


def _require_response(path: str, name: str, units: Mapping[str, str], faults: Faults) -> None:
    if name not in units:
        known = ", ".join(map(quote, units))
        faults.add(f"{path}.response_id", f"there is no response {quote(name)}; there are {known}")


def _objective(path: str, row: api.Aim, units: Mapping[str, str], faults: Faults) -> Objective:
    _require_response(path, row.response_id, units, faults)
    target = row.target if row.HasField("target") else None
    if bool(row.sense) == (target is not None):
        faults.add(f"{path}.sense", "give either a sense or a target")
    sign = -1.0 if row.sense == common.SENSE_MAXIMIZE else 1.0
    return Objective(row.response_id, sign, target, row.weight, row.priority)


def _frame(goal: api.Goal, objectives: list[Objective], faults: Faults) -> Floats | None:
    if not any(row.HasField("ideal") or row.HasField("nadir") for row in goal.objectives):
        return None
    frame = []
    for number, (row, objective) in enumerate(zip(goal.objectives, objectives, strict=True)):
        path, fields = f"goal.objectives[{number}]", ("ideal", "nadir")
        ideal, nadir = (objective.sign * value(row, field, math.nan) for field in fields)
        if missing := "ideal" if math.isnan(ideal) else "nadir" if math.isnan(nadir) else "":
            faults.add(f"{path}.{missing}", "is required: give ideal and nadir for all objectives, or for none")
        elif nadir - ideal < 1e-30:
            faults.add(f"{path}.nadir", f"must be worse than the ideal, which is {row.ideal:g}")
        frame.append((ideal, nadir))
    return np.array(frame).T


def _limit(path: str, row: api.Limit, models: Mapping[str, Model], units: Mapping[str, str], faults: Faults) -> Limit:
    name = row.response_id
    _require_response(path, name, units, faults)
    low, high = value(row, "low", -math.inf), value(row, "high", math.inf)
    if low > high:
        faults.add(f"{path}.low", f"must be at most high, which is {high:g}, not {low:g}")
    elif not row.HasField("low") and not row.HasField("high"):
        faults.add(path, "needs a low or a high")
    if row.on_interval and name in units and not (name in models and models[name].has_interval):
        faults.add(f"{path}.on_interval", f"{quote(name)} has no prediction interval; that needs a least-squares fit")
    return Limit("interval_limit" if row.on_interval else "limit", name, low, high, row.on_interval)
