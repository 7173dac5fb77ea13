"""Each measure and rule, on figures worked by hand."""

import math

import pytest
from pytest import approx

from plantopt import InvalidInputError, read_request
from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt.problems.dimensional_accuracy import PROBLEM
from tests.problems.dimensional_accuracy.studies import study

BOTH = {"lower_mm": -0.5, "upper_mm": 0.7}
# Mean 8.1, S 0.1.
READINGS = (8.0, 8.1, 8.2)


def judged(client, request, **plan):
    return client.evaluate(PROBLEM, request, api.Plan(**plan)).solutions[0]


def test_the_measures_of_a_feature(client):
    (row,) = judged(client, study(("a", 8, READINGS, BOTH | {"gauge_sd_mm": 0.06}))).report.features
    assert (row.reading_count, row.mean_mm, row.sd_mm, row.error_mm) == approx((3, 8.1, 0.1, 0.1))
    assert (row.rsd_percent, row.pp, row.ppk, row.process_sd_mm) == approx((10 / 8.1, 2, 2, 0.08))
    # A band of 0.8 mm over a unit of 0.45 * 2 + 0.008 µm.
    assert row.grade == approx(1 + 5 * math.log10(800 / 0.908))
    assert row.in_tolerance and not row.outlier


def test_one_limit_gives_a_ppk_but_no_pp_and_no_scatter_gives_neither(client):
    request = study(
        ("most", 8, READINGS, {"upper_mm": 0}),
        ("least", 8, READINGS, {"lower_mm": -0.2}),
        ("free", 8, READINGS, {}),
        ("once", 8, [8.1], BOTH),
        ("steady", 8, [8.1] * 7, BOTH),
    )
    solution = judged(client, request)
    rows = solution.report.features
    assert [row.ppk if row.HasField("ppk") else None for row in rows] == approx([-1 / 3, 1, None, None, None])
    assert not any(row.HasField("pp") for row in rows)
    assert [row.in_tolerance if row.HasField("in_tolerance") else None for row in rows] == [
        False,
        True,
        None,
        True,
        True,
    ]
    assert any("no Ppk for 'once', 'steady'" in warning for warning in solution.assessment.warnings)
    # All errors are the same, so the MAD is 0.
    assert not solution.report.outliers


def test_the_callers_grades_replace_the_approximate_one(client):
    request = study(("a", 8, READINGS, {}), ("b", 6, [5.9, 6, 6.1], {}), ("c", 7, READINGS, {}))
    for grade, over, up_to, width in [(15, 6, 10, 0.79), (17, 6, 10, 1.5), (16, 6, 10, 0.8), (14, 0, 6, 0.7)]:
        request.instance.grades.add(grade=grade, over_mm=over, up_to_mm=up_to, width_mm=width)
    rows = judged(client, request).report.features
    assert [row.grade if row.HasField("grade") else None for row in rows] == [16, 14, None]


def test_the_callers_own_compensation(client):
    request = study(
        ("shaft", 100, [101.2], {"axis": "AXIS_X"}),
        ("hole", 50, [50.8], {"axis": "AXIS_Y", "kind": "KIND_INTERNAL"}),
        ("pitch", 20, [20.5], {"kind": "KIND_DISTANCE"}),
    )
    solution = judged(
        client,
        request,
        compensations=[{"scale": 0.01, "scale_y": 0.01, "offset_mm": 0.2}],
        corrections=[{"feature_id": "pitch", "correction_mm": -0.25}],
    )
    rows = solution.report.predictions
    assert [row.commanded_mm for row in rows] == approx([99.8 / 1.01, 50.2 / 1.02, 19.75 / 1.01])
    assert [row.predicted_error_mm for row in rows] == approx([0, 0, 0.05])
    assert any("cannot be cross-validated" in warning for warning in solution.assessment.warnings)


@pytest.mark.parametrize(
    ("plan", "rule", "ids", "amount"),
    [
        ({"compensations": [{"offset_mm": 0.15}]}, "required_ppk", "a", 0.25),
        ({"corrections": [{"feature_id": "b", "correction_mm": 0.8}]}, "tolerance", "b", 0.1),
        ({"corrections": [{"feature_id": "c", "correction_mm": -3}]}, "size", "c", 1),
    ],
)
def test_each_rule(client, plan, rule, ids, amount):
    request = study(("a", 8, READINGS, BOTH), ("b", 5, [5], BOTH), ("c", 2, [2], {}), required_ppk=1.75)
    assert judged(client, request).assessment.feasible
    (broken,) = judged(client, request, **plan).assessment.violations
    assert (broken.rule, list(broken.ids), broken.amount) == (rule, ["as built", ids], approx(amount, rel=1e-5))


def test_a_clearance(client):
    request = study(("hole", 10, [10.17, 10.2, 10.23], {"kind": "KIND_INTERNAL"}), ("pin", 10, [9.86, 9.9, 9.94], {}))
    request.instance.matings.add(id="m", internal_feature_id="hole", external_feature_id="pin", min_clearance_mm=0)
    (row,) = judged(client, request, compensations=[{"offset_mm": -0.075}]).report.matings
    assert (row.clearance_mm, row.sd_mm, row.ppk) == approx((0.3, 0.05, 2))
    assert (row.predicted_clearance_mm, row.predicted_ppk) == approx((0.15, 1))


def test_a_scan_counts_what_its_cutoff_hides(client):
    request = study(("a", 8, READINGS, {}))
    request.instance.scans.extend([api.Scan(id="front", cutoff_mm=1), api.Scan(id="back", cutoff_mm=0.1)])
    for place, deviation in enumerate([1.5, -1, 0, 0.2, 0.4, -3]):
        request.instance.scan_points.add(scan_id="front", deviation_mm=deviation, x_mm=place)
    request.instance.scan_points.add(scan_id="back", deviation_mm=0.2)
    solution = judged(client, request)
    front, back = solution.report.scans
    assert (front.point_count, front.cut_off_count, back.point_count, back.cut_off_count) == (4, 2, 0, 1)
    assert (front.mean_mm, front.mean_absolute_mm, front.rms_mm) == approx((-0.1, 0.4, 0.3**0.5))
    assert (front.min_mm, front.median_mm, front.p95_mm, front.max_mm) == approx((-1, 0.1, 0.37, 0.4))
    assert (front.min_at_mm, front.max_at_mm, back.HasField("max_mm")) == ([1, 0, 0], [4, 0, 0], False)
    assert any("hides 2 of the 6 points" in warning and "3 mm" in warning for warning in solution.assessment.warnings)


@pytest.mark.parametrize(
    ("instance", "goal", "path", "cause"),
    [
        ({"features": [{"id": "b", "nominal_mm": 5}]}, {}, "instance.features[1].id", "no reading or summary"),
        (
            {"features": [{"id": "b", "nominal_mm": 5, "lower_mm": 4.9}]},
            {},
            "instance.features[1].lower_mm",
            "deviation",
        ),
        ({"statistics": [{"feature_id": "a", "mean_mm": 8}]}, {}, "instance.statistics[0].feature_id", "keep one"),
        (
            {"measurements": [{"feature_id": "a", "value_mm": -0.1}]},
            {},
            "instance.measurements[3].value_mm",
            "not its deviation",
        ),
        ({"treatments": [{"id": "x"}, {"id": "y"}]}, {}, "instance.measurements[0].treatment_id", "required"),
        ({"current_compensations": [{"scale_z": 0.1}]}, {}, "instance.current_compensations[0].scale_z", "no feature"),
        ({"current_compensations": [{"offset_mm": 9}]}, {}, "instance.current_compensations", "no size"),
        ({}, {"model": "MODEL_SCALE_OFFSET"}, "goal.model", "cannot tell its parameters apart"),
        ({}, {"model": "MODEL_AXIS_SCALE_OFFSET"}, "goal.model", "no axis"),
        ({}, {"required_ppk": 1}, "goal.required_ppk", "needs a Ppk"),
        ({}, {"objective": "OBJECTIVE_COST"}, "goal.objective", "costs"),
    ],
)
def test_bad_input_names_its_field(client, instance, goal, path, cause):
    request = study(("a", 8, READINGS, {}), **goal)
    request.instance.MergeFrom(api.Instance(**instance))
    with pytest.raises(InvalidInputError) as refusal:
        client.solve(PROBLEM, request)
    assert any(error.path == path and cause in error.message for error in refusal.value.errors)


@pytest.mark.parametrize(
    "table",
    [
        "Treatment,Serial,Dimension,Actual\nU,1,A,10.1\nU,1,B,5\nU,2,A,10.3\nV,1,A,9.9\nV,1,B,5.2\n",
        "Treatment;Part;A;B (cm)\nU;1;10,1;0,5\nU;2;10,3;\nV;1;9,9;0,52\n",
    ],
)
def test_a_long_and_a_wide_table_give_the_same(client, tmp_path, table):
    (tmp_path / "features.csv").write_text("Dimension,Nominal,Upper tol\nA,10,0.5\nB,5,\n")
    (tmp_path / "measurements.csv").write_text(table)
    result = client.solve(PROBLEM, read_request(PROBLEM, tmp_path))
    rows = [(row.treatment_id, row.reading_count, row.error_mm) for row in result.solutions[0].report.features]
    assert rows == [("U", 2, approx(0.2)), ("U", 1, approx(0)), ("V", 1, approx(-0.1)), ("V", 1, approx(0.2))]


@pytest.mark.parametrize(("sd", "inside"), [(0.098, False), (0.01, True)])
def test_a_summary_is_in_tolerance_only_with_its_scatter(client, sd, inside):
    request = study(("a", 20, [], {"plus_minus_mm": 0.05}))
    request.instance.statistics.add(feature_id="a", mean_mm=20, sd_mm=sd, reading_count=4)
    solution = judged(client, request)
    assert solution.report.features[0].in_tolerance == inside
    assert ("near_limit" in [notice.code for notice in solution.assessment.notices]) != inside


def test_a_plan_that_makes_a_pair_bind_says_so_first(client):
    request = study(("hole", 10, [10.17, 10.2, 10.23], {"kind": "KIND_INTERNAL"}), ("pin", 10, [9.86, 9.9, 9.94], {}))
    request.instance.matings.add(id="m", internal_feature_id="hole", external_feature_id="pin", min_clearance_mm=0)
    assert judged(client, request).assessment.notices[0].code == "few_readings"
    first = judged(client, request, compensations=[{"offset_mm": -0.2}]).assessment.notices[0]
    assert (first.code, first.ids) == ("clearance_outside", ["m"])
