import numpy as np

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt.problems.dimensional_accuracy.synthetic import add_synthetic_scan, synthetic_study
from tests.contract.cases import Cases
from tests.problems.dimensional_accuracy.studies import study


def smallest():
    features, measurements = [{"id": "a", "nominal_mm": 10}], [{"feature_id": "a", "value_mm": 10.1}]
    return api.SolveRequest(instance={"features": features, "measurements": measurements})


def typical(variant):
    instance = synthetic_study(9 + variant, 3, 6, seed=variant)
    instance.features[0].ClearField("lower_mm")
    instance.features[-1].gauge_sd_mm = 0.005
    instance.features.add(id="bore", nominal_mm=20, lower_mm=-0.3, upper_mm=0.3, axis="AXIS_X", kind="KIND_INTERNAL")
    for number, row in enumerate(instance.treatments):
        row.cost = 5 - number
        # One has no scatter, and so no Ppk.
        instance.statistics.add(
            treatment_id=row.id, feature_id="bore", mean_mm=20.02, sd_mm=0.01 * number, reading_count=8
        )
    instance.features.add(id="flat", upper_mm=0.1)
    instance.features.add(id="wall", nominal_mm=2, lower_limit_mm=2, axis="AXIS_Z")
    instance.features[1].upper_mm = 0.3
    for row in instance.treatments:
        instance.statistics.add(treatment_id=row.id, feature_id="flat", mean_mm=0.02, sd_mm=0.01, reading_count=8)
        instance.statistics.add(treatment_id=row.id, feature_id="wall", mean_mm=2.2, sd_mm=0.02, reading_count=8)
    instance.current_compensations.add(treatment_id="T2", chosen=True, scale=0.002, offset_mm=-0.02)
    instance.current_corrections.add(treatment_id="T2", feature_id="F2", correction_mm=0.03)
    instance.matings.add(id="fit", internal_feature_id="bore", external_feature_id="F1", min_clearance_mm=-200)
    instance.grades.add(grade=12, up_to_mm=500, width_mm=0.5)
    add_synthetic_scan(instance, "top", 3)
    goal = api.Goal(required_ppk=0, objective=api.OBJECTIVE_MIN_PPK if variant < 4 else api.OBJECTIVE_COST)
    return api.SolveRequest(instance=instance, goal=goal)


def pinned():
    return api.SolveRequest(instance=synthetic_study(5, 1, 3), goal={"model": api.MODEL_NONE})


def infeasible():
    request = typical(0)
    request.goal.required_ppk = 50
    return request


def oversize():
    request = typical(0)
    request.instance.treatments.extend(api.Treatment(id=str(number), cost=1) for number in range(100))
    return request, "instance.treatments"


def genomes(request, random, rows):
    """With zeros in places, so that every model comes up."""
    parameters = random.normal(0, [1e-3, 1e-3, 1e-3, 1e-3, 0.1], (rows, 5))
    parameters *= random.random((rows, 5)) < [0.5, 0.2, 0.2, 0.2, 0.5]
    return np.column_stack([random.integers(0, len(request.instance.treatments), rows), parameters])


def others():
    request = typical(0)
    add_synthetic_scan(request.instance, "side", 4)
    request.initial_plan.compensations.add(treatment_id="T1", scale=0.01)
    unplanned = typical(0)
    unplanned.initial_plan.SetInParent()
    limits = ({"minus_tolerance_mm": 0.2, "upper_limit_mm": 10.3, "target_mm": 10.1}, {"plus_minus_mm": 0.2})
    forms = study(*((name, 10, [10, 10.1], fields) for name, fields in zip("ab", limits, strict=True)))
    return [forms, request, unplanned, api.BootstrapRequest(instance=synthetic_study(3, 1, 4), replicate_count=20)]


RULES = "required_ppk tolerance size"
CASES = Cases(
    smallest,
    pinned,
    infeasible,
    typical,
    oversize,
    genomes,
    rules=RULES.split(),
    others=others,
    free_ids=("measurements.part_id",),
)
