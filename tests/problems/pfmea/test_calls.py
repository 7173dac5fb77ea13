"""The what-ifs and a team's own workbook, over a real channel."""

import openpyxl
import pytest

from plantopt import Client, InvalidInputError, read_request
from plantopt.api.pfmea.v1 import pfmea_pb2 as api
from plantopt.problems.pfmea import PROBLEM
from plantopt.problems.pfmea.worksheets import stored_worksheet, synthetic_worksheet
from tests.problems.pfmea.sheets import plan, sheet

PATIENT = {"time_limit": {"seconds": 200}}


@pytest.fixture(scope="module")
def client(server):
    with Client(server.address) as connected:
        yield connected


def test_the_curve_of_the_case_comes_from_the_kernel(client):
    request = api.CurveRequest(instance=stored_worksheet("case", unit_costs=True), options=PATIENT)
    curve = client.call(PROBLEM, "Curve", request)
    totals = {point.budget: point.total_rpn for point in curve.points if point.proven}
    assert [totals[budget] for budget in (0, 1, 3, 5, 8, 14)] == [3152, 2511, 2151, 1862, 1551, 1198]
    assert curve.device_evaluation_count == 2**14


def test_a_long_curve_is_proven_point_by_point(client):
    request = api.CurveRequest(instance=stored_worksheet("synthetic-200"), options=PATIENT, trial_budgets=[60_000, 0])
    points = client.call(PROBLEM, "Curve", request).points
    assert [(point.total_rpn, point.proven) for point in points] == [(26_717, True), (18_218, True)]


def test_stability_by_hand(client):
    """Funding a or b sets O to 1, or to 2 if it reads one high. With every rating off, 64 cases are equally likely."""
    instance = sheet(
        {"m": (5, 6, 5), "n": (5, 5, 5)}, {"a": (1, {"m": (None, 1, None)}), "b": (1, {"n": (None, 1, None)})}
    )
    areas = [s * d for s in (4, 6) for d in (4, 6)]
    pairs = [(m * dm, n * dn) for m in areas for dm in (4, 5) for n in areas for dn in (3, 4)]
    request = api.StabilityRequest(
        instance=instance, goal={"budget": 1}, options=PATIENT, error_probability=1, scenario_count=4000
    )
    answer = client.call(PROBLEM, "Stability", request)
    assert answer.exhaustive and answer.scenario_count == 4000
    assert answer.best_share == pytest.approx(sum(a >= b for a, b in pairs) / 64, abs=0.025)
    assert answer.mean_regret == pytest.approx(sum(max(b - a, 0) for a, b in pairs) / 64, rel=0.12)
    assert [(row.action_id, row.funded) for row in answer.actions] == [("a", True), ("b", False)]

    request.MergeFrom(api.StabilityRequest(error_probability=0, scenario_count=5, plan=plan("b")))
    answer = client.call(PROBLEM, "Stability", request)
    assert (answer.best_share, answer.mean_value, answer.max_regret) == (0, 175, 25)
    with pytest.raises(InvalidInputError, match="must keep every rule"):
        client.call(PROBLEM, "Stability", request, plan=plan("ab"))


def test_stability_among_too_many_sets_finds_no_rival_to_an_optimum_until_ratings_err(client):
    request = api.StabilityRequest(instance=synthetic_worksheet(30, 24), goal={"budget": 20_000}, options=PATIENT)
    request.scenario_count, request.error_probability = 32, 0
    answer = client.call(PROBLEM, "Stability", request)
    assert (answer.exhaustive, answer.best_share, answer.max_regret) == (False, 1, 0)
    request.error_probability = 1
    assert client.call(PROBLEM, "Stability", request).max_regret > 0


def test_the_papers_two_revisions(client):
    answer = client.call(PROBLEM, "Compare", PROBLEM.examples_of("Compare")["case"].request())
    measures = {row.name: row for row in answer.measures}
    assert (answer.unchanged_count, [row.change for row in answer.changes]) == (8, [api.CHANGE_BETTER] * 19)
    assert measures["total_rpn"].change_over_new == pytest.approx(-1954 / 1198)
    assert not measures["flagged_count"].HasField("change_over_new")


def test_numbered_rows_are_matched_by_their_texts(client):
    def rows(*given):
        return [
            {"id": str(at), "failure": failure, "severity": 5, "occurrence": o, "detection": d}
            for at, (failure, o, d) in enumerate(given, 1)
        ]

    old, new = (
        rows(("Burr", 2, 3), ("crack", 2, 2), ("dent", 1, 1)),
        rows(("rust", 4, 4), ("burr", 3, 2), ("crack", 3, 2)),
    )
    changes = client.call(
        PROBLEM, "Compare", api.CompareRequest(instance={"modes": new}, previous={"modes": old})
    ).changes
    assert [(row.failure, api.Change.Name(row.change)) for row in changes] == [
        ("rust", "CHANGE_ADDED"),
        ("crack", "CHANGE_WORSE"),
        ("burr", "CHANGE_RERATED"),
        ("dent", "CHANGE_REMOVED"),
    ]


@pytest.mark.parametrize("merged", [[], ["A4:A6", "B4:B5", "C4:C5", "D4:D5"]])
def test_a_teams_own_worksheet_comes_back_ranked_with_its_other_columns(client, tmp_path, merged):
    book = openpyxl.Workbook()
    book.active.title = "PFMEA rev C"
    headings = ["Process Step", "Potential Failure Mode", "Potential Effect(s) of Failure", "SEV"]
    for row in [
        ["Process FMEA, bracket"],
        [],
        [*headings, "Potential Cause(s) of Failure", "OCC", "Current Controls", "DET", "RPN"],
        ["Weld", "Crack", "Breaks", 9, "Worn tip", 2, "Visual", 3, 54],
        [None, None, None, None, "Low current", 4, "=none", 7, 252],
        [None, "Spatter", "Looks poor", 3, "Oil", 5, None, 2, 30],
    ]:
        book.active.append(row)
    book.active["G5"].data_type = "s"
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(tmp_path / "team.xlsx")

    result = client.solve(PROBLEM, read_request(PROBLEM, tmp_path / "team.xlsx"))
    result.write(tmp_path / "ranked.xlsx")
    header, *rows = openpyxl.load_workbook(tmp_path / "ranked.xlsx")["report.modes"].values
    columns = [header.index(name) for name in ("step", "failure", "cause", "rpn", "Current Controls")]
    assert [[row[at] for at in columns] for row in rows] == [
        ["Weld", "Crack", "Low current", 252, "=none"],
        ["Weld", "Crack", "Worn tip", 54, "Visual"],
        ["Weld", "Spatter", "Oil", 30, None],
    ]
    assert "Current Controls" in str(result) and "No actions are proposed" in " ".join(str(result).split())
