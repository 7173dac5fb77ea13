"""The reader and the checker, against hand calculations and the paper's tables."""

import json
from datetime import datetime, timedelta
from pathlib import Path

import pytest

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt.problems.bulk_port.paper import paper_instance
from plantopt_kernels.problems.bulk_port.check.checker import check
from plantopt_kernels.problems.bulk_port.definition import PROBLEM as SERVED
from plantopt_kernels.validation import InvalidInput
from tests.problems.bulk_port.ports import plan, plan_of_sequences, port

TIMES = {"A": {"N": 30, "S": 40}, "B": {"N": 20, "S": 20}}
IN_ORDER = [("A", "N"), ("B", "N")]
TIDES = [
    {"start_minutes": start, "end_minutes": start + 10, "height_m": height}
    for start, height in ((10, 1), (50, 2), (90, 2))
]


def judged(instance, visits, **goal):
    return check(SERVED.read(instance, api.Goal(**goal)), plan(*visits))


def objectives(solution):
    return {objective.name: objective.value for objective in solution.assessment.objectives}


def broken(solution):
    return [(each.rule, list(each.ids), each.amount) for each in solution.assessment.violations]


def starts(solution):
    return [visit.start_minutes for visit in solution.plan.visits]


@pytest.mark.parametrize(
    ("model", "value", "longest_handling_days"),
    [(0, 13_747, 0.82), (1, 77_471.4, 1.03), (2, 23_924.3, 1.13), (3, 2664, 0.82)],
)
def test_the_papers_plans_have_its_times_to_the_minute(model, value, longest_handling_days):
    results = json.loads(Path(__file__).with_name("published.json").read_text())
    printed = results["models"][model]
    solution = check(SERVED.read(paper_instance(), api.Goal()), plan_of_sequences(printed["sequences"]))
    assert solution.assessment.feasible and objectives(solution)[printed["objective"]] == pytest.approx(value)
    for row in solution.report.visits:
        ours = [datetime(2014, 8, 13) + timedelta(minutes=at) for at in (row.start_minutes, row.end_minutes)]
        assert ours == list(map(datetime.fromisoformat, printed["start_end"][row.vessel_id]))
        assert row.priority == results["priority_index"][int(row.vessel_id) - 1]
    report, table = solution.report, printed["table11_14_vessels"]
    in_days = [
        round(each / 1440, 2)
        for each in (report.total_service_minutes, report.longest_wait_minutes, report.longest_handling_minutes)
    ]
    assert in_days == [table["total_service_d"], table["max_waiting_d"], longest_handling_days]


def test_each_objective_by_hand():
    # A lies there from 5 to 35 and waits 5; B from 35 to 55 and waits 25. A saves 25 min of laytime; B is 15 over.
    money = {"demurrage_per_day": 14_400, "despatch_per_day": 2880}
    vessels = {
        "A": {"weight": 2, "laytime_minutes": 60, **money},
        "B": {"weight": 3, "arrival_minutes": 10, "laytime_minutes": 20, "laytime_start_minutes": 20, **money},
    }
    solution = judged(port(TIMES, vessels, {"N": {"free_from_minutes": 5}}), IN_ORDER)
    assert objectives(solution) == pytest.approx(
        {"total_service": 80, "weighted_service": 205, "weighted_waiting": 135, "makespan": 55, "net_demurrage": 100}
    )
    assert [berth.utilization for berth in solution.report.berths] == [1, 0]


def test_handling_takes_the_cargos_rate_rounds_up_and_adds_mooring():
    instance = api.Instance(
        berths=[{"id": "N", "rate_t_per_h": 3500, "mooring_minutes": 7}],
        vessels=[{"id": "A", "cargo": "meal", "cargo_t": 2600}, {"id": "B", "cargo": "ore", "cargo_t": 1100}],
        cargo_rates=[{"berth_id": "N", "cargo": "ore", "rate_t_per_h": 1100}],
    )
    assert [row.handling_minutes for row in judged(instance, IN_ORDER).report.visits] == [45 + 7, 60 + 7]


@pytest.mark.parametrize(
    ("vessel", "berth", "rule", "amount"),
    [
        ({"length_m": 201}, {"length_m": 200}, "too_long", 1),
        ({"width_m": 33}, {"width_m": 32.5}, "too_wide", 0.5),
        ({"draft_m": 14.3}, {"depth_m": 14.8}, "too_deep", 0.1),
        ({"departure_draft_m": 14.3}, {"depth_m": 14.8}, "too_deep", 0.1),
        ({"draft_m": 12}, {"approach_depth_m": 12}, "approach_too_shallow", 0.6),
        ({"cargo": "coal"}, {"type_id": "silo"}, "wrong_cargo", 1),
        ({"arrival_minutes": 13}, {}, "before_arrival", 3),
        ({}, {"free_from_minutes": 14}, "before_free", 4),
        ({"max_wait_minutes": 8}, {}, "max_wait", 2),
        ({"latest_departure_minutes": 35}, {}, "late_departure", 5),
        ({}, {"closing_minutes": 34}, "after_closing", 6),
        (
            {"length_m": 200, "draft_m": 14.2, "max_wait_minutes": 10},
            {"length_m": 200, "depth_m": 14.8, "closing_minutes": 40},
            None,
            0,
        ),
    ],
)
def test_a_rule_of_one_stay(vessel, berth, rule, amount):
    types = [{"id": "silo", "cargoes": ["grain"]}]
    instance = port({"A": {"N": 30}}, {"A": vessel}, {"N": berth}, berth_types=types, under_keel_clearance_m=0.6)
    assert broken(judged(instance, [("A", "N", 10)])) == [(rule, ["A", "N"], pytest.approx(amount))] * bool(rule)


@pytest.mark.parametrize(
    ("tables", "goal", "visits", "expected"),
    [
        ({}, {}, [("A", "N")], ("missing", ["B"], 1)),
        ({}, {}, [*IN_ORDER, ("A", "S")], ("repeated", ["A"], 1)),
        ({}, {}, [("B", "N", 22), ("A", "N", 0)], ("overlap", ["B", "N", "A"], 8)),
        ({}, {"max_wait_minutes": 26}, IN_ORDER, ("max_wait", ["B", "N"], 4)),
        ({}, {"max_makespan_minutes": 41}, IN_ORDER, ("max_makespan", ["B", "N"], 9)),
        ({"now_minutes": 4}, {}, [("A", "N", 1), ("B", "S")], ("before_now", ["A", "N"], 3)),
        ({"pins": [{"vessel_id": "B", "berth_id": "S"}]}, {}, IN_ORDER, ("pin", ["B", "N"], 1)),
        ({"pins": [{"vessel_id": "B", "berth_id": "N", "start_minutes": 23}]}, {}, IN_ORDER, ("pin", ["B", "N"], 7)),
        (
            {"closures": [{"start_minutes": 25, "end_minutes": 60}]},
            {},
            [("A", "N", 0), ("B", "S", 5)],
            ("closure", ["A", "N"], 5),
        ),
        (
            {"current_visits": [{"vessel_id": "A", "berth_id": "S"}]},
            {"max_move_count": 0},
            IN_ORDER,
            ("max_move_count", ["A"], 1),
        ),
    ],
)
def test_a_rule_of_the_plan(tables, goal, visits, expected):
    assert broken(judged(port(TIMES, **tables), visits, **goal)) == [expected]


def test_a_vessel_with_estimates_may_use_no_other_berth():
    assert broken(judged(port({"A": {"N": 30}}, berths={"S": {}}), [("A", "S")])) == [
        ("no_handling_time", ["A", "S"], 1)
    ]


def test_a_deep_vessel_comes_in_and_sails_on_a_tide_that_is_high_enough():
    # A needs 2 m to come in, at 50. B, at S, is loaded at 21 and holds its berth until the tide at 50.
    vessels = {"A": {"draft_m": 12}, "B": {"departure_draft_m": 11, "arrival_minutes": 1}}
    instance = port(TIMES, vessels, {name: {"approach_depth_m": 10} for name in "NS"}, tides=TIDES)
    solution = judged(instance, [("A", "N"), ("B", "S")])
    assert starts(solution) == [50, 1] and solution.report.visits[1].tide_wait_minutes == 29
    assert objectives(solution)["total_service"] == 80 + 49
    assert broken(judged(instance, [("A", "N", 15), ("B", "S")])) == [("tide", ["A", "N"], 35)]
    assert [rule for rule, *_ in broken(judged(instance, [("A", "N", 101), ("B", "S", 81)]))] == ["tide", "tide"]


def test_a_stay_that_would_run_into_a_closure_starts_after_it():
    closures = [{"berth_id": "N", "start_minutes": 49, "end_minutes": 70}]
    assert starts(judged(port(TIMES, closures=closures), IN_ORDER)) == [0, 70]


def test_the_most_specific_cleaning_applies():
    cleanings = [
        {"from_cargo": "coal", "to_cargo": "grain", "cleaning_minutes": 50, "berth_id": "S"},
        {"to_cargo": "grain", "cleaning_minutes": 9},
        {"cleaning_minutes": 4},
    ]
    instance = port(
        TIMES, {"A": {"cargo": "coal"}, "B": {"cargo": "grain"}}, {"N": {"last_cargo": "ore"}}, cleanings=cleanings
    )
    assert starts(judged(instance, IN_ORDER)) == [4, 43]
    assert starts(judged(instance, [("A", "S"), ("B", "S")])) == [0, 90]
    assert broken(judged(instance, [("A", "N", 4), ("B", "N", 36)])) == [("cleaning", ["B", "N", "A"], 7)]


def test_what_has_started_is_a_fact_that_only_warns():
    pins = [{"vessel_id": "A", "berth_id": "N", "start_minutes": 2}]
    instance = port(TIMES, {"A": {"arrival_minutes": 5, "latest_departure_minutes": 20}}, pins=pins, now_minutes=10)
    solution = judged(instance, [("B", "N"), ("A", "N")])
    assert solution.assessment.feasible and len(solution.assessment.warnings) == 2 and starts(solution) == [2, 32]


def test_moves_and_delays_are_listed_and_priced():
    current = [
        {"vessel_id": "A", "berth_id": "S", "start_minutes": 9},
        {"vessel_id": "B", "berth_id": "N", "start_minutes": 18},
    ]
    solution = judged(port(TIMES, current_visits=current), IN_ORDER, move_cost=100, delay_cost=0.5)
    assert solution.assessment.objectives[0].value == 80 + 100 + 6
    assert [(move.vessel_id, move.to_berth_id, move.delay_minutes) for move in solution.report.moves] == [
        ("A", "N", 0),
        ("B", "N", 12),
    ]


def test_a_fraction_of_a_minute_is_rounded_to_the_safe_side_with_a_warning():
    instance = port({"A": {"N": 29.2}}, {"A": {"arrival_minutes": 0.1, "latest_departure_minutes": 30.9}})
    solution = judged(instance, [("A", "N")])
    assert broken(solution) == [("late_departure", ["A", "N"], 1)] and "rounded" in solution.assessment.warnings[0]


@pytest.mark.parametrize(
    ("instance", "goal", "path"),
    [
        (port({"A": {}}, berths={"N": {"rate_t_per_h": 1}}), {}, "instance.vessels[0].cargo_t"),
        (port({"A": {}}, {"A": {"cargo_t": 9e4}}, {"N": {"rate_t_per_h": 1}}), {}, "instance.vessels[0].cargo_t"),
        (port(TIMES, {"B": {"demurrage_per_day": 1}}), {}, "instance.vessels[1].laytime_minutes"),
        (
            port({"A": {}}, {"A": {"cargo_t": 9}}, {"N": {"rate_t_per_h": 1}, "S": {}}),
            {},
            "instance.berths[1].rate_t_per_h",
        ),
        (port(TIMES, tides=TIDES), {}, "instance.tides"),
        (port(TIMES, {"A": {"rating": 3}}), {"objective": api.OBJECTIVE_WEIGHTED_SERVICE}, "instance.priority"),
        (
            port(TIMES, {"A": {"cargo": "coal"}}, cleanings=[{"from_cargo": "Coal"}]),
            {},
            "instance.cleanings[0].from_cargo",
        ),
        (port(TIMES), {"objective": api.OBJECTIVE_NET_DEMURRAGE}, "goal.objective"),
        (port(TIMES, closures=[{"start_minutes": 5, "end_minutes": 5}]), {}, "instance.closures[0].end_minutes"),
        (port(TIMES, pins=[{"vessel_id": "A", "berth_id": "N"}] * 2), {}, "instance.pins[1].vessel_id"),
        (
            port(TIMES, {"A": {"trade": "x"}}, priority={"gamma": 1}, trade_weights=[{"trade": "y"}]),
            {},
            "instance.vessels[0].trade",
        ),
    ],
)
def test_input_that_cannot_be_meant_is_refused(instance, goal, path):
    with pytest.raises(InvalidInput) as refusal:
        SERVED.read(instance, api.Goal(**goal))
    assert [fault.path for fault in refusal.value.faults] == [path]


def test_a_berth_with_no_rate_for_this_weeks_cargoes_is_named():
    vessels, berths = [{"id": "A", "cargo_t": 900}], [{"id": "N", "rate_t_per_h": 300}, {"id": "S"}]
    rates = [{"berth_id": "S", "cargo": "ore", "rate_t_per_h": 500}]
    (notice,) = SERVED.read(api.Instance(vessels=vessels, berths=berths, cargo_rates=rates), api.Goal()).notices
    assert (notice.code, notice.ids) == ("berth_unused", ["S"])


def test_a_vessel_that_has_left_may_name_a_berth_that_is_gone():
    instance = port(TIMES, current_visits=[{"vessel_id": "sailed", "berth_id": "demolished"}])
    assert [notice.code for notice in SERVED.read(instance, api.Goal()).notices] == ["vessel_gone"]
