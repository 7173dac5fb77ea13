"""Large and costly synthetic requests."""

import itertools

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt.problems.dimensional_accuracy.synthetic import add_synthetic_scan, synthetic_study

MOST_ROWS = 2_000_000


def scaled(factor):
    instance = synthetic_study(100 * factor, 3, 30)
    add_synthetic_scan(instance, "plate", round(100 * factor**0.5))
    return api.SolveRequest(instance=instance)


def repeated(instance, table, row_count):
    """The instance with one table repeated up to this many rows, which parsing does far faster than Python."""
    rows = getattr(instance, table)
    encoded = api.Instance(**{table: rows}).SerializeToString()
    instance.MergeFromString(encoded * (row_count // len(rows) - 1))
    return instance


def unnamed_parts(feature_count, part_count):
    instance = synthetic_study(feature_count, 1, 10)
    for row in instance.measurements:
        row.ClearField("part_id")
    return repeated(instance, "measurements", feature_count * part_count)


def many_matings(treatment_count=100, mating_count=500):
    """A small request of which every solution has a row for each treatment and mating."""
    instance = synthetic_study(2, treatment_count, 3)
    for number in range(mating_count):
        name = str(number).ljust(200, ".")
        instance.matings.add(id=name, internal_feature_id="F1", external_feature_id="F2", min_clearance_mm=0)
    return api.SolveRequest(instance=instance, options={"max_solution_count": 200})


def _every_table():
    instance = repeated(synthetic_study(10_000, 5, 2), "measurements", MOST_ROWS)
    instance.grades.extend(api.GradeLimit(grade=1, width_mm=0.001 * (1 + at), up_to_mm=500) for at in range(2000))
    return instance


def _scan():
    instance = synthetic_study(18, 100, 3)
    add_synthetic_scan(instance, "plate", 100)
    return repeated(instance, "scan_points", MOST_ROWS)


def _named_treatments(count):
    instance = api.Instance(features=[{"id": "F1", "nominal_mm": 10}])
    instance.measurements.extend(
        api.Measurement(treatment_id=str(at), feature_id="F1", value_mm=10) for at in range(count)
    )
    return api.SolveRequest(instance=instance)


def _one_reading_a_part():
    """Few readings, but 401 parts of 10,000 features."""
    instance = synthetic_study(10_000, 1, 1)
    for row, part in zip(instance.measurements, itertools.cycle(range(401))):
        row.part_id = str(part)
    return api.BootstrapRequest(instance=instance)


def costliest():
    program, plans = {"fit": api.FIT_MAX_MIN_PPK}, [api.Plan()] * 1000
    return {
        "Solve/readings and grades": lambda: api.SolveRequest(instance=_every_table(), goal=program),
        "Solve/matings": many_matings,
        "Evaluate/readings": lambda: api.EvaluateRequest(instance=unnamed_parts(10, MOST_ROWS // 10), plans=plans),
        "Evaluate/scan": lambda: api.EvaluateRequest(instance=_scan(), plans=plans[:100]),
        "Bootstrap/parts": lambda: api.BootstrapRequest(instance=unnamed_parts(1, MOST_ROWS), replicate_count=20_000),
        "Bootstrap/features": lambda: api.BootstrapRequest(instance=_every_table(), replicate_count=20_000),
    }


def past_limits():
    return {
        "Solve/features times treatments": lambda: api.SolveRequest(instance=synthetic_study(501, 100, 1)),
        "Solve/treatments that readings name": lambda: _named_treatments(101),
        "Bootstrap/parts times features": _one_reading_a_part,
    }
