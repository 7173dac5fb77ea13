import dataclasses
from datetime import datetime

import pytest

from plantopt import Result
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as pb
from plantopt.problems.distributed_scheduling import PROBLEM
from plantopt.readable import date, label, number, percent
from plantopt.report.grid import Series, grid_of
from plantopt.report.listings import plan_grids
from plantopt.report.progress_curve import has_progress
from plantopt.report.words import paragraphs
from plantopt.text import first_few, printable
from tests.client.shops import a_first, two_jobs


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (2140.0, "2,140"),
        (2145865.4213, "2,145,865.42"),
        (0.871934, "0.87193"),
        (0.1 + 0.2, "0.3"),
        (-0.0, "0"),
        (3e-9, "3e-09"),
        (float("inf"), "inf"),
    ],
)
def test_numbers(value, text):
    assert number(value) == text


def test_a_long_list_is_cut_and_the_rest_counted():
    assert first_few(["a", "b"], 2, repr) == "'a', 'b'"
    assert first_few(range(1202), 2) == "0, 1 and 1,200 more"


def test_an_acronym_keeps_its_capitals():
    assert label("predicted_min_ppk") == "Predicted min Ppk"
    assert label("held_out_rmse", "min") == "Held out RMSE (min)"


@pytest.mark.parametrize(
    ("status", "values", "drawn"),
    [("OPTIMAL", [5, 5], False), ("OPTIMAL", [6, 5], True), ("FEASIBLE", [5], True), ("NOT_FOUND", [None], False)],
)
def test_a_search_is_drawn_only_if_there_was_one(status, values, drawn):
    summary = common.Summary(status=f"STATUS_{status}", progress=[{"value": value} for value in values])
    assert has_progress(summary) == drawn


def test_a_date_is_rounded_to_the_second():
    assert date(datetime(2027, 1, 11, 23, 59, 59, 999_998)) == "Tue 12 Jan 00:00"
    assert date(datetime(2027, 1, 11, 6, 0, 20, 100), year=True) == "Mon 11 Jan 2027 06:00:20"


def test_a_small_gap_is_not_shown_as_none():
    assert [percent(gap) for gap in (0, 1e-5, 0.0123)] == ["0.0%", "under 0.1%", "1.2%"]


def test_a_column_shares_its_decimals_and_hides_no_small_value():
    grid = grid_of("", [Series("Lag", [1200.0, 0.5, 0.0, 0.0004, None], "min")])
    assert (grid.headings, grid.rows) == (["Lag (min)"], [["1,200.0"], ["0.5"], ["0.0"], ["0.0004"], [""]])


def test_a_long_id_keeps_both_its_ends():
    assert printable("ORDER-2027-000000123", 10) == "ORDER…0123"


def _result(proposal, today, sense=common.SENSE_MINIMIZE, **summary):
    def solution(values):
        objectives = [common.Objective(name=name, value=value, sense=sense) for name, value in values.items()]
        return pb.Solution(assessment=common.Assessment(feasible=True, objectives=objectives))

    response = pb.SolveResponse(summary=common.Summary(**summary), solutions=[solution(proposal)])
    return Result(PROBLEM, two_jobs(), response, solution(today))


def test_a_trade_is_told_whole():
    said = paragraphs(_result({"makespan": 110, "handling": 50}, {"makespan": 100, "handling": 200}))[0]
    assert "10 (10.0%) worse than today's plan" in said and "handling is 150 (75.0%) better" in said


def test_more_is_better_where_the_objective_says_so():
    said = paragraphs(_result({"profit": 90}, {"profit": 60}, common.SENSE_MAXIMIZE, bound=100, gap=0.1))[0]
    assert "profit can go above 100: a gap of 10.0%" in said and "30 (50.0%) better" in said


def test_only_a_value_at_its_bound_is_called_the_best_possible():
    at, off = (_result({"makespan": 9}, {}, status=common.STATUS_OPTIMAL, bound=bound) for bound in (9, 6))
    assert "proven" in paragraphs(at)[0] and "proven" not in paragraphs(off)[0]


def test_a_problem_without_listings_shows_every_table_and_ends_with_its_plan(client):
    result = client.evaluate(dataclasses.replace(PROBLEM, listings=()), two_jobs(), a_first())
    grids = plan_grids(result)
    assert {"Jobs", "Machines", "Critical path"} < {grid.title for grid in grids}
    assert grids[-1].rows[0][:5] == ["A", "1", "saw", "0", "4"]


def test_the_schedule_lists_machines_in_natural_order_without_empty_columns(client):
    ids = {"saw": "M10", "mill": "M9"}
    schedule = plan_grids(client.evaluate(PROBLEM, two_jobs(**ids), a_first(**ids)))[-1]
    assert schedule.headings == ["Job", "Operation", "Machine", "Start (min)", "End (min)", "Critical"]
    assert [row[2:4] for row in schedule.rows] == [["M9", "4"], ["M9", "5"], ["M10", "0"], ["M10", "4"]]


@pytest.mark.parametrize(("name", "said"), [("steps", "Its steps are 5."), ("tardiness", "Its tardiness is 5.")])
def test_the_verb_agrees_with_the_objective(name, said):
    response = pb.EvaluateResponse(
        solutions=[{"assessment": {"feasible": True, "objectives": [{"name": name, "value": 5}]}}]
    )
    assert paragraphs(Result(PROBLEM, pb.SolveRequest(), response))[0] == said
