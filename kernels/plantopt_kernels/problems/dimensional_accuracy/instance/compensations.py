"""Compensations, between their rows and arrays. A plan and the instance's current state have the same form."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt_kernels.arrays import Floats
from plantopt_kernels.problems.dimensional_accuracy.instance.columns import Names
from plantopt_kernels.problems.dimensional_accuracy.instance.drawing import Features
from plantopt_kernels.validation import Faults

PARAMETERS = ("scale", "scale_x", "scale_y", "scale_z", "offset_mm")
MAX_SHIFT = 1000.0
# Of each parameter, either way. Two scales add up, and 1 + their sum must stay well above 0.
LIMITS = np.array([0.45, 0.45, 0.45, 0.45, MAX_SHIFT])


@dataclass(frozen=True, eq=False)
class Compensations:
    # [treatment, parameter]
    parameters: Floats
    # [treatment, feature]
    corrections: Floats
    chosen: int | None = None


def commanded(features: Features, parameters: Floats, corrections: Floats) -> Floats:
    """The sizes to put in the model, for one treatment."""
    scale = parameters[0] * ~features.is_geometric + features.along @ parameters[1:4]
    return np.asarray((features.nominal + corrections - features.wall_sign * parameters[4]) / (1 + scale))


def smallest_size(features: Features, sizes: Floats) -> tuple[int, float]:
    """The feature and its size, among those that must stay above 0. Infinite if there are none."""
    sizes = np.where(features.is_size, sizes, np.inf)
    return int(sizes.argmin()), float(sizes.min())


def read_compensations(
    holder: api.Instance | api.Plan, prefix: str, features: Features, treatments: Names, base: Compensations
) -> Compensations:
    """The holder's two tables, whose paths begin with `prefix`, laid over `base`."""
    faults, known, seen, chosen = Faults(), treatments.number_of, set[object](), None
    parameters, corrections, stem = base.parameters.copy(), base.corrections.copy(), prefix.rpartition(".")[2]
    for number, row in enumerate(getattr(holder, f"{stem}compensations")):
        path = f"{prefix}compensations[{number}]"
        values = [
            faults.number(path, row, name, least=-most, most=most)
            for name, most in zip(PARAMETERS, LIMITS, strict=True)
        ]
        for name, used in zip(PARAMETERS[1:4], features.used_axes, strict=True):
            if getattr(row, name) and not used:
                faults.add(f"{path}.{name}", "no feature lies along this axis")
        if (treatment := faults.reference(path, row, "treatment_id", known, "treatment")) is None:
            continue
        faults.unique(f"{path}.treatment_id", treatment, seen, "treatment")
        parameters[treatment] = values
        if row.chosen:
            if chosen is not None:
                faults.add(f"{path}.chosen", "an earlier row is chosen too; mark one")
            chosen = treatment
    for number, row in enumerate(getattr(holder, f"{stem}corrections")):
        path = f"{prefix}corrections[{number}]"
        treatment = faults.reference(path, row, "treatment_id", known, "treatment")
        feature = faults.reference(path, row, "feature_id", features.number_of, "feature")
        value = faults.number(path, row, "correction_mm", least=-MAX_SHIFT, most=MAX_SHIFT)
        if treatment is not None and feature is not None:
            faults.unique(f"{path}.feature_id", (treatment, feature), seen, "treatment and feature")
            corrections[treatment, feature] = value
    faults.raise_any()
    return Compensations(parameters, corrections, chosen)


def named(parameters: Floats) -> dict[str, Any]:
    return dict(zip(PARAMETERS, parameters.tolist(), strict=True))


def plan_of(features: Features, treatments: Names, settings: Compensations) -> api.Plan:
    """Whole, so that it can be the current state of a confirmation build."""
    plan = api.Plan()
    for number, name in enumerate(treatments.ids):
        plan.compensations.add(
            treatment_id=name, chosen=number == settings.chosen, **named(settings.parameters[number])
        )
    for treatment, feature in np.argwhere(settings.corrections):
        value = settings.corrections[treatment, feature]
        plan.corrections.add(
            treatment_id=treatments.ids[treatment], feature_id=features.ids[feature], correction_mm=value
        )
    return plan
