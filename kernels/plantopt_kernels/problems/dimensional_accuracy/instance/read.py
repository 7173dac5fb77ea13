"""Instance and goal messages to a Study."""

from collections.abc import Sequence

import numpy as np

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt_kernels.arrays import Floats
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.columns import column
from plantopt_kernels.problems.dimensional_accuracy import models
from plantopt_kernels.problems.dimensional_accuracy.instance import drawing
from plantopt_kernels.problems.dimensional_accuracy.instance.columns import Names, names_of
from plantopt_kernels.problems.dimensional_accuracy.instance.compensations import (
    LIMITS,
    MAX_SHIFT,
    Compensations,
    commanded,
    read_compensations,
    smallest_size,
)
from plantopt_kernels.problems.dimensional_accuracy.instance.drawing import Features
from plantopt_kernels.problems.dimensional_accuracy.instance.grades import grades_of, read_grades
from plantopt_kernels.problems.dimensional_accuracy.instance.measured import Measured, read_measured
from plantopt_kernels.problems.dimensional_accuracy.instance.scans import read_scans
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


def read(instance: api.Instance, goal: api.Goal) -> Study:
    faults = Faults()
    if not instance.measurements and not instance.statistics:
        refuse("instance.measurements", "needs at least one row, unless there are statistics")
    features = drawing.read_features(instance.features, faults)
    treatments = _treatments(instance, faults)
    costs = _costs(instance.treatments, faults)
    matings = drawing.read_matings(instance.matings, features, faults)
    grade_table, scans = read_grades(instance.grades, faults), read_scans(instance, faults)
    measured = read_measured(instance, features, treatments, faults)
    current = _current(instance, features, treatments)
    return Study(
        features=features,
        treatments=treatments,
        costs=np.zeros(len(treatments.ids)) if costs is None else costs,
        measured=measured,
        current=current,
        matings=matings,
        grades=grades_of(features, measured, grade_table),
        scans=scans,
        fitted=[_fitted(features, measured, current, *each, goal) for each in enumerate(cancellable(treatments.ids))],
        objectives=_objectives(goal, features, treatments, measured, has_costs=costs is not None),
        model_is_automatic=not goal.model,
        fit=goal.fit,
        required_ppk=goal.required_ppk if goal.HasField("required_ppk") else None,
    )


def _treatments(instance: api.Instance, faults: Faults) -> Names:
    users = instance.measurements, instance.statistics
    names = names_of("treatments", instance.treatments, users, "treatment_id", "as built", MAX_TREATMENTS, faults)
    if (pairs := len(names.ids) * len(instance.features)) > MAX_PAIRS:
        refuse("instance.features", f"times the treatments they are {pairs:,}; the limit is {MAX_PAIRS:,}")
    return names


def _costs(rows: Sequence[api.Treatment], faults: Faults) -> Floats | None:
    if not any(row.HasField("cost") for row in rows):
        return None
    for number, row in enumerate(rows):
        if not row.HasField("cost"):
            faults.add(f"instance.treatments[{number}].cost", "is required, as another treatment has a cost")
    return column(rows, "cost")


def _current(instance: api.Instance, features: Features, treatments: Names) -> Compensations:
    count = len(treatments.ids)
    nothing = Compensations(np.zeros((count, len(LIMITS))), np.zeros((count, len(features.ids))))
    current = read_compensations(instance, "instance.current_", features, treatments, nothing)
    for name, parameters, corrections in zip(treatments.ids, current.parameters, current.corrections, strict=True):
        at, size = smallest_size(features, commanded(features, parameters, corrections))
        if size <= 0:
            feature = quote(features.ids[at])
            refuse("instance.current_compensations", f"under {quote(name)} they leave the feature {feature} no size")
    return current


def _fitted(
    features: Features, measured: Measured, current: Compensations, number: int, name: str, goal: api.Goal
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
    uses_lp, requires = goal.fit == api.FIT_MAX_MIN_PPK, goal.HasField("required_ppk")
    needs_ppk = {"objective": goal.objective == api.OBJECTIVE_MIN_PPK, "fit": uses_lp, "required_ppk": requires}
    for field, needed in needs_ppk.items():
        if needed and not rated.all():
            name = quote(treatments.ids[rated.argmin()])
            faults.add(f"goal.{field}", f"needs a Ppk, and under {name} no feature has both a limit and scatter")
    if goal.objective == api.OBJECTIVE_COST and not (has_costs and requires):
        faults.add("goal.objective", "cost needs the treatments' costs and goal.required_ppk")
    if goal.objective == api.OBJECTIVE_LEAVE_ONE_OUT_RMS and uses_lp:
        faults.add("goal.fit", "max_min_ppk goes with the objective min_ppk or cost, not leave_one_out_rms")
    faults.raise_any()

    if goal.objective:
        first = api.Objective.Name(goal.objective).removeprefix("OBJECTIVE_").lower()
    elif has_costs and requires:
        first = COST
    else:
        compares = uses_lp or len(treatments.ids) > 1 or not features.in_fit.any()
        first = MIN_PPK if rated.all() and compares else LEAVE_ONE_OUT_RMS
    given = {MIN_PPK: rated.all(), LEAVE_ONE_OUT_RMS: True, COST: has_costs}
    return (first, *(name for name in given if given[name] and name != first))
