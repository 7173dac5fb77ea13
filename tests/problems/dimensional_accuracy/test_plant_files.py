"""A quality engineer's own sheets: each gives the right verdict, or is refused with the cause."""

import statistics

import pytest
from pytest import approx

from plantopt import InvalidInputError, read_request
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.problems.dimensional_accuracy import PROBLEM

SHAFT = [14.02, 13.9, 14.11, 13.95, 14.05, 14.2, 13.85, 14.0]
FLATNESS = [0.012, 0.02, 0.0, 0.017, 0.009, 0.022, 0.015, 0.011]
# Mean 20.08, S 0.00158.
PIN = [20.078, 20.082, 20.080, 20.079, 20.081]
SIGNED = "id,nominal,lower,upper\n"


@pytest.fixture
def solved(client, tmp_path):
    def solve(features, settings="", **readings):
        rows = [readings, *zip(*readings.values(), strict=True)]
        (tmp_path / "features.csv").write_text(features + "\n", encoding="utf-8")
        (tmp_path / "measurements.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
        (tmp_path / "settings.csv").write_text(f"setting,value\n{settings}\n")
        return client.solve(PROBLEM, read_request(PROBLEM, tmp_path), time_limit=200)

    return solve


def text_of(result):
    return " ".join(str(result).split())


def moved(readings, by):
    return [round(each + by, 6) for each in readings]


def commanded(result):
    return [row.commanded_mm for row in result.solutions[0].report.predictions]


@pytest.mark.parametrize(
    "features",
    [
        "id,nominal,LSL,USL\nd,14,13.95,14.1",
        "id,Lower limit,Upper limit\nd,13.95,14.1",
        "id,Target,LSL,USL\nd,14,13.95,14.1",
        "id,Nominal,+Tol,-Tol\nd,14,0.1,0.05",
        "id,Nominal,+Tol,-Tol\nd,14,+0.1,-0.05",
        "id,Nominal,Tol -,Tol +\nd,14,0.05,0.1",
        "id,Nominal,+Tol,-Tol,LSL,USL\nd,14,0.1,0.05,13.95,14.1",
        "id,Nominal,±Tol\nd,14.025,0.075",
        "id,Nominal,+/- Tol\nd,14.025,0.075",
        "id,Nominal (cm),+Tol (µm),-Tol (mm)\nd,1.4,100,0.05",
    ],
)
def test_every_way_to_write_limits_gives_the_same(solved, features):
    (row,) = solved(features, d=SHAFT).solutions[0].report.features
    assert (row.lower_limit_mm, row.upper_limit_mm, row.outside_count) == approx((13.95, 14.1, 4))
    assert row.ppk == approx(0.06 / (3 * statistics.stdev(SHAFT)))


@pytest.mark.parametrize("features", ["id,nominal,USL\nd,14,14.1", "id,USL\nd,14.1", "id,nominal,+Tol\nd,14,0.1"])
def test_an_upper_limit_alone(solved, features):
    result = solved(features, d=SHAFT)
    assert result.solutions[0].report.features[0].ppk == result.objectives["min_ppk"] == approx(0.266, abs=5e-4)


@pytest.mark.parametrize(
    ("features", "cause"),
    [
        ("id,nominal,upper\nd,14,14.1", "column C.*14.1 looks like a size.*USL"),
        ("id,nominal,upper\nd,14,13.98", "13.98 looks like a size"),
        (SIGNED + "d,14,13.9,14.1", "13.9 looks like a size.*LSL"),
        (SIGNED + "d,14,-0.1,14.1", "14.1 looks like a size"),
        ("id,nominal,+Tol,-Tol\nd,14,14.1,13.9", "looks like a size"),
        ("id,nominal,LSL,USL\nd,14,-0.1,0.1", "looks like a deviation"),
        (SIGNED + "d,14,0.1,0.1", "write -0.1"),
        ("id,nominal,Lower tol,Upper tol\nd,14,0.05,0.1", "write -0.05"),
        ("id,nominal,lower\nd,14,0.1", "write -0.1"),
        ("id,nominal,+Tol,-Tol\nd,14,0.1,-0.1\ne,9,0.04,0.02", "row 3.*another sign"),
        ("id,nominal,+Tol,USL\nd,14,0.1,14.2", "gives the limit 14.2, but upper_mm gives 14.1"),
        ("id,nominal,Tolerance\nd,14,0.1", "±Tol if it holds either way"),
        ("id,nominal,Min,Max\nd,14,13.9,14.1", "LSL and USL if they are sizes"),
        ("id,Nominal (in),+Tol\nd,0.55,0.004", "names no unit"),
        ("id,nominal,+Tol,Unit\nd,14,0.1,in", "lengths are in mm"),
        ("id,nominal,+Tol\nd,0.55,0.004", "14.02 cannot be a reading.*check its unit"),
        (SIGNED + "d,,-0.1,0.1", "give the feature its nominal size"),
        ("id,nominal\nd,", "nominal_mm.*is required"),
    ],
)
def test_limits_that_may_mean_something_else_are_refused(solved, features, cause):
    with pytest.raises(InvalidInputError, match=cause) as refusal:
        solved(features, d=SHAFT)
    assert "is it lower_mm" not in str(refusal.value)


@pytest.mark.parametrize(("readings", "row"), [([0.02, 0.01], 2), ([20.01, 200.2], 3), ([20.01, 0], 3)])
def test_a_deviation_or_a_slip_is_no_reading(solved, readings, row):
    with pytest.raises(InvalidInputError, match=f"row {row}.*cannot be a reading of 'pin'"):
        solved(SIGNED + "pin,20,-0.05,0.05", pin=readings)


@pytest.mark.parametrize("label", ["Mean", "MAX", "Std. dev.", "Nominal (mm)", "USL", "+Tol", "Lower limit"])
def test_a_row_of_statistics_or_limits_is_no_part(solved, label):
    with pytest.raises(InvalidInputError, match=r"row 4.*is a limit or a statistic, and no part"):
        solved(SIGNED + "pin,20,-0.05,0.05", Part=["1", "2", label], pin=[20.01, 20.03, 20.02])


def test_a_small_feature_may_have_a_tolerance_as_large_as_itself(solved):
    (row,) = solved("id,nominal,+Tol,-Tol\nedge,0.2,0.2,0.2", edge=[0, 0.2, 0.4]).solutions[0].report.features
    assert (row.ppk, row.in_tolerance) == (approx(1 / 3), True)


@pytest.mark.parametrize(
    "features", ["id,nominal_mm,upper_mm\nflat,0,0.05", SIGNED + "flat,0,0,0.05", "id,LSL,USL\nflat,0,0.05"]
)
def test_flatness_has_a_nominal_of_0_and_is_never_compensated(solved, features):
    result = solved(features, flat=FLATNESS)
    assert result.solutions[0].report.features[0].ppk == result.objectives["min_ppk"] == approx(1.759, abs=5e-4)
    assert "nothing to compensate" in text_of(result)


def test_flatness_angles_and_positions_stay_out_of_the_fit(solved):
    features = "id,nominal,lower,upper,kind\npin,20,-0.05,0.05,\nflat,0,,0.05,\nangle,90,-1,1,geometric\nx,0,-0.1,0.1,"
    result = solved(features, pin=PIN, flat=FLATNESS[:5], angle=moved(PIN, 70.4), x=moved(PIN, -20.1))
    assert commanded(result) == approx([19.92, 0, 90, 0])
    errors = [row.predicted_error_mm for row in result.solutions[0].report.predictions]
    assert errors == approx([0, 0.0116, 0.48, -0.02])


def test_a_coordinate_below_0_is_scaled(solved):
    result = solved(SIGNED + "x,-40,-0.05,0.05", x=moved(PIN, -60.16))
    assert commanded(result) == approx([-40 / 1.002])


def test_parts_outside_on_both_sides_are_not_in_tolerance(solved):
    result = solved(SIGNED + "pin,20,-0.05,0.05", pin=[20.09, 19.91, 20.08, 19.92])
    report = result.solutions[0].report
    (row,), (prediction,) = report.features, report.predictions
    assert (row.in_tolerance, row.outside_count, prediction.predicted_in_tolerance) == (False, 4, False)
    assert "4 of 4 parts are outside" in text_of(result) and "No compensation cures scatter" in text_of(result)
    first = result.summary.notices[0]
    assert (first.code, first.severity, first.ids) == ("out_of_tolerance", common.SEVERITY_CRITICAL, ["pin"])


def test_a_reading_on_the_limit_is_inside(solved):
    (row,) = solved(SIGNED + "pin,20,-0.05,0.05", pin=[20.05, 19.95]).solutions[0].report.features
    assert row.in_tolerance


@pytest.mark.parametrize("settings", ["", "required_ppk,1.33"])
def test_one_feature_is_compensated(solved, settings):
    result = solved(SIGNED + "pin,20,-0.05,0.05", settings, pin=PIN)
    assert result.summary.status == common.STATUS_OPTIMAL and commanded(result) == approx([19.92])
    assert result.objectives["min_ppk"] == approx(0.05 / (3 * 2.5e-6**0.5))
    assert "Take 0.08 mm off pin" in text_of(result)


@pytest.mark.parametrize("readings", [{"pin": [20.07, 20.09]}, {"pin": [20.08], "bar": [19.93]}])
def test_a_mean_outside_its_limits_is_corrected_however_few_the_parts(solved, readings):
    result = solved(SIGNED + "\n".join(f"{name},20,-0.05,0.05" for name in readings), **readings)
    assert commanded(result) == approx([19.92, 20.07][: len(readings)])
    assert "correction_unproven" in [notice.code for notice in result.summary.notices]


def test_one_feature_is_not_adjusted_for_noise(solved):
    result = solved("id,nominal,lower,#upper\npin,20,-0.05,0.001", pin=[20.000, 20.012, 19.995, 20.015, 20.004])
    assert "Do not compensate" in text_of(result) and result.objectives["min_ppk"] == approx(2.2, abs=0.02)


@pytest.mark.parametrize("settings", ["", "required_ppk,1.33"])
def test_features_that_no_model_fits_are_corrected_each_alone(solved, settings):
    features = SIGNED + "pin,20,-0.05,0.05\nbar,20,-0.05,0.05\nrib,20,-0.05,0.05"
    result = solved(features, settings, pin=PIN, bar=moved(PIN, -0.15), rib=moved(PIN, -0.075))
    assert result.summary.status == common.STATUS_OPTIMAL and commanded(result) == approx([19.92, 20.07, 20])
    assert "Take 0.08 mm off pin" in text_of(result) and "Add 0.07 mm to bar" in text_of(result)


@pytest.mark.parametrize(
    ("features", "size"),
    [
        (SIGNED + "pin,20,0,0.02", 19.93),
        (SIGNED + "pin,20,0.06,0.18", 20.04),
        ("id,nominal,lower,upper,target\npin,20,0,0.04,20.03", 19.95),
        # "20 max" has no middle, so the mean goes 4 S inside.
        (SIGNED + "pin,20,,0", 19.92 - 4 * 2.5e-6**0.5),
        (SIGNED + "pin,20.2,,0", 20.2),
    ],
)
def test_a_compensation_aims_inside_the_limits_and_not_at_nominal(solved, features, size):
    result = solved(features, pin=PIN)
    assert commanded(result) == approx([size]) and result.solutions[0].report.predictions[0].predicted_in_tolerance


def test_infeasible_is_said_where_scatter_is_the_cause(solved):
    result = solved(SIGNED + "pin,20,-0.005,0.005", "required_ppk,1.33", pin=PIN)
    assert result.summary.status == common.STATUS_INFEASIBLE
    assert "its scatter allows 1.054 at most" in result.summary.conflicts[0].message
