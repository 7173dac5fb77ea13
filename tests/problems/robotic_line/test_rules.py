"""The checker, against hand calculations and the thesis's figures."""

import pytest

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api
from plantopt.problems.robotic_line.thesis import thesis_line
from plantopt_kernels.problems.robotic_line.check.checker import check
from plantopt_kernels.problems.robotic_line.definition import PROBLEM as SERVED
from plantopt_kernels.validation import InvalidInput
from tests.problems.robotic_line.lines import group, line, placed

TIPS = {"cost": 50, "tip_life_spots": 2000, "tip_cost": 2}
SELLING = {"min_cycle_seconds": 5, "max_cycle_seconds": 20, "profit": 4, "excess_profit": 1}


def judged(instance, stations, goal=None, **plan):
    return check(SERVED.read(instance, api.Goal(**(goal or {}))), api.Plan(assignments=placed(stations), **plan))


def broken(solution):
    return [(each.rule, list(each.ids), pytest.approx(each.amount)) for each in solution.assessment.violations]


def paced(seconds):
    return [api.Cycle(model_id="m", cycle_seconds=seconds)]


def test_every_figure_of_a_small_design():
    """At 8 s, 125 parts a period wear the tips by 1,000 and 375 spots: they last 2 and 5 periods."""
    solution = judged(line([8, 3], 3, station=TIPS, model=SELLING), "13")
    report = solution.report
    assert solution.assessment.feasible
    assert (report.revenue, report.station_cost, report.tip_cost, report.profit) == (4 * 100 + 25, 100, 8, 317)
    assert [(row.cycle_seconds, row.volume, row.bottleneck_station_id) for row in report.models] == [(8, 125, "1")]
    tips = [(r.station_id, r.wear_spots, r.periods_per_tip, r.change_count, r.discarded_spots) for r in report.stations]
    assert tips == [("1", 1000, 2, 3, 0), ("3", 375, 5, 1, 125)]
    assert [(row.load_seconds, row.idle_seconds) for row in report.loads] == [(8, 0), (3, 5)]
    calendar = [(row.break_number, *row.station_ids) for row in report.breaks]
    assert calendar == [(2, "1"), (4, "1"), (5, "3"), (6, "1")]


@pytest.mark.parametrize(("cycle", "revenue"), [(4, 400 + 100), (5, 400 + 100), (10, 400), (20, 200)])
def test_revenue_bends_at_the_target_and_stops_at_the_fastest_cycle(cycle, revenue):
    assert judged(line([4], model=SELLING), "1", cycles=paced(cycle)).report.revenue == revenue


def test_overhead_time_factor_and_own_time_make_the_load():
    instance = line([4, 9], station={"overhead_seconds": 2, "time_factor": 0.5}, approach_seconds=1)
    instance.operations[1].time_seconds = 7
    assert judged(instance, "11").report.models[0].cycle_seconds == 2 + (5 + 7) / 2


def test_a_margin_shortens_the_life_and_other_demands_are_costed():
    mixes = [{"mix": "half", "model_id": "m", "demand": 50}]
    report = judged(line([8], station=TIPS, model=SELLING, safety_margin=0.1, demand_mixes=mixes), "1").report
    assert (report.stations[0].change_count, report.stations[0].discarded_spots) == (6, 6 * 1000)
    assert [(row.profit, row.tips_last) for row in report.demand_mixes] == [(4 * 50 + 12.5 - 50 - 12, True)]


CREW = {"prepare_seconds": 60, "tip_seconds": 30, "break_seconds": 119}
BREACHES = {
    "missing": (line([3, 3]), "1 ", {}, ["m", "b"], 1),
    "precedence": (line([3, 3], 3, order=["ab"]), "31", {}, ["m", "a", "b"], 2),
    "precedence_cycle": (line([3, 3], order=["ab", "ba"]), "11", {}, ["m", "a", "b"], 1),
    "pin": (line([3], pins=placed("2")), "1", {}, ["m", "a", "2"], 1),
    "together": (line([3, 3], together=group("ab")), "12", {}, ["g", "1", "2"], 1),
    "apart": (line([3, 3], apart=group("ab")), "22", {}, ["g", "m", "a", "m", "b", "2"], 1),
    "position": (line([3, 3], station={"position": 4}), "12", {}, ["1", "2"], 1),
    "max_cycle": (line([6, 5]), "11", {}, ["m", "1"], 1),
    "cycle": (line([6]), "1", {"cycles": paced(4.5)}, ["m", "1"], 1.5),
    "tip_life": (line([6], station={"tip_life_spots": 900}), "1", {}, ["1"], 100),
    "max_move_count": (line([3, 3], current_assignments=placed("11")), "22", {"goal": {"max_move_count": 1}}, [], 1),
    "max_station_count": (line([3, 3]), "12", {"goal": {"max_station_count": 1}}, [], 1),
    "crew": (line([6, 6], station={"tip_life_spots": 1000}, crew=CREW, break_count=1), "12", {}, ["1", "2"], 1),
}


@pytest.mark.parametrize("rule", BREACHES)
def test_each_rule_names_its_items(rule):
    instance, stations, more, ids, amount = BREACHES[rule]
    assert broken(judged(instance, stations, **more)) == [(rule, ids, amount)]


def test_reach():
    instance = line([3])
    instance.operations[0].allowed_station_ids.append("2")
    assert broken(judged(instance, "1")) == [("reach", ["m", "a", "1"], 1)]
    assert judged(instance, "2").assessment.feasible


def test_own_changes_must_leave_life_for_the_period_after_the_last_break():
    def with_changes(*numbers):
        return judged(line([8], station=TIPS), "1", tip_changes=[{"station_id": "1", "break_numbers": numbers}])

    assert with_changes(1, 3, 5).assessment.feasible
    assert broken(with_changes(2, 4)) == [("tip_life", ["1"], 1000)]


def test_a_crew_of_one_takes_two_tips_in_turn():
    solution = judged(line([8, 8], station=TIPS, crew=CREW), "12")
    assert solution.assessment.feasible
    assert [list(row.station_ids) for row in solution.report.breaks] == [["2"], ["1"]] * 3


def test_moves_are_listed_and_charged_but_a_new_operation_is_none():
    report = judged(line([3, 3, 3], current_assignments=placed("11")), "122", {"move_cost": 7}).report
    assert [(row.operation_id, row.from_station_id, row.to_station_id) for row in report.moves] == [("b", "1", "2")]
    assert report.profit == -7


@pytest.mark.parametrize(
    ("stations", "whole_parts", "profit"),
    [("1111222333", True, 1_640_022), ("1111222333", False, 1_640_026.03), ("1112322233", False, 1_735_082.61)],
)
def test_the_published_plans_of_example_3(stations, whole_parts, profit):
    instance = thesis_line(3)
    instance.whole_parts = whole_parts
    rows = zip(instance.operations, stations * 2, strict=True)
    plan = api.Plan(assignments=[{"model_id": r.model_id, "operation_id": r.id, "station_id": at} for r, at in rows])
    solution = check(SERVED.read(instance, api.Goal()), plan)
    assert solution.assessment.feasible and solution.report.profit == pytest.approx(profit, abs=0.01)
    # 3,240 periods of 6,300 s against 225,000 parts of 76 s.
    assert "5,670 hours" in solution.assessment.warnings[0] and "4,750" in solution.assessment.warnings[0]


@pytest.mark.parametrize(
    ("instance", "goal", "path"),
    [
        (line([3], model={"min_cycle_seconds": 11}), {}, "instance.models[0].min_cycle_seconds"),
        (line([3], model={"max_cycle_seconds": 9}), {}, "instance.models[0].max_cycle_seconds"),
        (line([3], model={"excess_profit": 1}), {}, "instance.models[0].excess_profit"),
        (line([3], model={"target_cycle_seconds": None}), {}, "instance.models[0].target_cycle_seconds"),
        (line([0]), {}, "instance.models[0].id"),
        (line([3], spot_seconds=None), {}, "instance.spot_seconds"),
        (line([3], pins=placed("1") + placed("2")), {}, "instance.pins[1].operation_id"),
        (line([3], crew={"tip_seconds": 5}), {}, "instance.crew.break_seconds"),
        (line([3], break_times=[{"break_number": 1}]), {}, "instance.crew.tip_seconds"),
        (line([3]), {"max_move_count": 1}, "goal.max_move_count"),
    ],
)
def test_fields_that_contradict_each_other(instance, goal, path):
    with pytest.raises(InvalidInput) as refusal:
        SERVED.read(instance, api.Goal(**goal))
    assert [fault.path for fault in refusal.value.faults] == [path]
