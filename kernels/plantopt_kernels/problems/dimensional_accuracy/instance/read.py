"""Instance and goal messages to a Study."""

from itertools import chain
from typing import Any

import numpy as np

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt_kernels.arrays import Floats
from plantopt_kernels.problems.dimensional_accuracy import models
from plantopt_kernels.problems.dimensional_accuracy.instance import drawing
from plantopt_kernels.problems.dimensional_accuracy.instance.columns import Names, names_of
from plantopt_kernels.problems.dimensional_accuracy.instance.drawing import Features
from plantopt_kernels.problems.dimensional_accuracy.instance.measured import Measured, read_measured
from plantopt_kernels.problems.dimensional_accuracy.instance.scans import MAX_SCANS, read_scans
from plantopt_kernels.problems.dimensional_accuracy.instance.settings import (
    LIMITS,
    MAX_SHIFT,
    Settings,
    commanded,
    read_settings,
    smallest_size,
)
from plantopt_kernels.problems.dimensional_accuracy.instance.study import (
    COST,
    LEAVE_ONE_OUT_RMS,
    MIN_PPK,
    Fitted,
    Study,
)
from plantopt_kernels.validation import Faults, quote, refuse

MAX_TREATMENTS = 100
# Treatments times features: the report has two rows for each.
MAX_PAIRS = 50_000
_MAX_ROWS = {
    "features": 10_000,
    "treatments": MAX_TREATMENTS,
    "measurements": 2_000_000,
    "statistics": MAX_PAIRS,
    "current_compensations": MAX_TREATMENTS,
    "current_corrections": MAX_PAIRS,
    "matings": 500,
    "grades": 2_000,
    "scans": MAX_SCANS,
    "scan_points": 2_000_000,
}


def read(instance: api.Instance, goal: api.Goal) -> Study:
    faults = Faults()
    faults.sizes("instance", instance, _MAX_ROWS, required=["features"])
    if not instance.measurements and not instance.statistics:
        faults.add("instance.measurements", "needs at least one row, unless there are statistics")
    faults.raise_any()

    for field in ("objective", "model", "fit"):
        faults.enum("goal", goal, field)
    required = faults.number("goal", goal, "required_ppk", most=100) if goal.HasField("required_ppk") else None
    features = drawing.read_features(instance.features, faults)
    treatments = _treatments(instance, faults)
    costs = _costs(instance.treatments, faults)
    matings = drawing.read_matings(instance.matings, features, faults)
    grades, scans = drawing.read_grades(instance.grades, faults), read_scans(instance, faults)
    measured = read_measured(instance, features, treatments, faults)
    current = _current(instance, features, treatments)
    return Study(
        features=features,
        treatments=treatments,
        costs=np.zeros(len(treatments.ids)) if costs is None else costs,
        measured=measured,
        current=current,
        matings=matings,
        grades=grades,
        scans=scans,
        fitted=[_fitted(features, measured, current, *each, goal) for each in enumerate(treatments.ids)],
        objectives=_objectives(goal, features, treatments, measured, has_costs=costs is not None),
        model_is_automatic=not goal.model,
        fit=goal.fit,
        required_ppk=required,
    )


def _treatments(instance: api.Instance, faults: Faults) -> Names:
    rows: Any = chain(instance.measurements, instance.statistics)
    used = (row.treatment_id for row in rows)
    names = names_of("treatments", instance.treatments, used, "as built", MAX_TREATMENTS, faults)
    if (pairs := len(names.ids) * len(instance.features)) > MAX_PAIRS:
        refuse("instance.features", f"times the treatments they are {pairs:,}; the limit is {MAX_PAIRS:,}")
    return names


def _costs(rows: Any, faults: Faults) -> Floats | None:
    if not any(row.HasField("cost") for row in rows):
        return None
    for number, row in enumerate(rows):
        if not row.HasField("cost"):
            faults.add(f"instance.treatments[{number}].cost", "is required, as another treatment has a cost")
    return np.array([faults.number(f"instance.treatments[{number}]", row, "cost") for number, row in enumerate(rows)])


def _current(instance: api.Instance, features: Features, treatments: Names) -> Settings:
    count = len(treatments.ids)
    nothing = Settings(np.zeros((count, len(LIMITS))), np.zeros((count, len(features.ids))))
    current = read_settings(instance, "instance.current_", features, treatments, nothing)
    for name, parameters, corrections in zip(treatments.ids, current.parameters, current.corrections, strict=True):
        at, size = smallest_size(features, commanded(features, parameters, corrections))
        if size <= 0:
            feature = quote(features.ids[at])
            refuse("instance.current_compensations", f"under {quote(name)} they leave the feature {feature} no size")
    return current


def _fitted(
    features: Features, measured: Measured, current: Settings, number: int, name: str, goal: api.Goal
) -> Fitted:
    parameters, corrections = current.parameters[number], current.corrections[number]
    design = models.design_of(features, commanded(features, parameters, corrections))
    margins = np.nan_to_num(measured.margin_per_sd[number] * measured.sd[number])[features.in_fit]
    fits, skipped = models.fit_models(design[features.in_fit], features.off_target(measured.error[number]), margins)
    for model, fit in list(fits.items()):
        if not can_be_built(features, parameters + fit.change, corrections):
            del fits[model]
            skipped[model] = "its fit is out of range or leaves a feature no size; check the units"
    if goal.model in skipped:
        refuse("goal.model", f"cannot be fitted to {quote(name)}: {skipped[goal.model]}")
    return Fitted(design, fits, skipped, goal.model or models.automatic(fits, features))


def can_be_built(features: Features, parameters: Floats, corrections: Floats) -> bool:
    in_range = (np.abs(parameters) <= LIMITS).all() and (np.abs(corrections) <= MAX_SHIFT).all()
    return bool(in_range and smallest_size(features, commanded(features, parameters, corrections))[1] > 0)


def _objectives(
    goal: api.Goal, features: Features, treatments: Names, measured: Measured, *, has_costs: bool
) -> tuple[str, ...]:
    faults, rated = Faults(), measured.has_ppk.any(axis=1)
    by_program, requires = goal.fit == api.FIT_MAX_MIN_PPK, goal.HasField("required_ppk")
    needs_ppk = {"objective": goal.objective == api.OBJECTIVE_MIN_PPK, "fit": by_program, "required_ppk": requires}
    for field, needed in needs_ppk.items():
        if needed and not rated.all():
            name = quote(treatments.ids[rated.argmin()])
            faults.add(f"goal.{field}", f"needs a Ppk, and under {name} no feature has both a limit and scatter")
    if goal.objective == api.OBJECTIVE_COST and not (has_costs and requires):
        faults.add("goal.objective", "cost needs the treatments' costs and goal.required_ppk")
    if goal.objective == api.OBJECTIVE_LEAVE_ONE_OUT_RMS and by_program:
        faults.add("goal.fit", "max_min_ppk goes with the objective min_ppk or cost, not leave_one_out_rms")
    faults.raise_any()

    if goal.objective:
        first = api.Objective.Name(goal.objective).removeprefix("OBJECTIVE_").lower()
    elif has_costs and requires:
        first = COST
    else:
        compares = by_program or len(treatments.ids) > 1 or not features.in_fit.any()
        first = MIN_PPK if rated.all() and compares else LEAVE_ONE_OUT_RMS
    given = {MIN_PPK: rated.all(), LEAVE_ONE_OUT_RMS: True, COST: has_costs}
    return (first, *(name for name in given if given[name] and name != first))
