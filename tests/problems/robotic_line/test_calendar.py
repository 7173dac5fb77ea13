"""The tool calendar, against the thesis's figures, hand calculations and brute force."""

import json
import random
from datetime import datetime
from itertools import product
from zoneinfo import ZoneInfo

import pytest

from plantopt import InvalidInputError
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api
from plantopt.problems.robotic_line import PROBLEM
from plantopt.problems.robotic_line.thesis import thesis_plant


def planned(client, instance, **more):
    request = api.ToolCalendarRequest(instance=instance, options={"time_limit": {"seconds": 200}}, **more)
    return client.call(PROBLEM, "tool-calendar", request)


def plant(tools, starts=(100, 210, 320), **fields):
    """Breaks of 10 minutes; by default after every 100 of production."""
    breaks = [{"id": f"b{number}", "start": start, "end": start + 10} for number, start in enumerate(starts, 1)]
    tools = [{"id": f"t{number}", "cost": 1} | tool for number, tool in enumerate(tools, 1)]
    return api.CalendarInstance(**{"tools": tools, "breaks": breaks, "end": starts[-1] + 110} | fields)


def changes(response):
    return [list(each.tool_ids) for each in response.breaks]


@pytest.mark.parametrize("method", [api.CALENDAR_METHOD_LATEST, api.CALENDAR_METHOD_EXACT])
def test_the_figures_of_the_thesis(client, data_folder, method):
    published = json.loads((data_folder / "robotic-line" / "plant_tool_calendar.json").read_text())["published"]
    response = planned(client, thesis_plant(), method=method)
    assert (response.cost, response.yearly_cost) == pytest.approx((594.36, 29_718))
    assert response.summary.status == common.STATUS_INFEASIBLE
    assert [list(each.ids) for each in response.summary.conflicts] == [["R2"], ["R4"]]
    for tool in response.tools:
        known, lives = published[tool.tool_id], [row for row in response.lives if row.tool_id == tool.tool_id][:24]
        assert [row.change for row in lives] == known["change"]
        assert [row.remaining_life / 60 for row in lives] == pytest.approx(known["left_h"], abs=0.0051)
        weekly = known["weekly_earliness_h"], known["weekly_lateness_h"], known["weekly_cost"]
        assert (tool.earliness / 60, tool.lateness / 60, tool.cost) == pytest.approx(weekly, abs=0.01)


def test_a_counter_and_a_margin(client):
    """A life of 250 minutes, 90 of them used, and 25 kept back: 135 are left, and then 225."""
    tool = {"life_spots": 5000, "welded_spots": 1800, "spots_per_hour": 1200}
    response = planned(client, plant([tool], safety_margin=0.1))
    assert changes(response) == [["t1"], [], ["t1"]]
    assert [row.remaining_life for row in response.lives] == [35, 125, 25] and response.tools[0].earliness == 60


def test_a_stop_where_no_break_can_save_the_tip(client):
    response = planned(client, plant([{"life": 250, "remaining_life": 30}], stop_cost=40))
    assert [stop.time for stop in response.stops] == [30] and changes(response) == [[], ["t1"], []]
    assert (response.cost, response.summary.status) == (42, common.STATUS_OPTIMAL)


def test_the_rule_of_the_thesis_overworks_a_crew_that_can_be_planned_for(client):
    instance = plant([{"life": 300}] * 3, crew={"prepare_seconds": 200, "tip_seconds": 300})
    by_rule, exact = planned(client, instance, method=api.CALENDAR_METHOD_LATEST), planned(client, instance)
    assert by_rule.summary.status == common.STATUS_NOT_FOUND and "no time" in by_rule.summary.warnings[0]
    assert exact.summary.status == common.STATUS_OPTIMAL and [each.work_seconds for each in exact.breaks] == [500] * 3


def test_a_past_break_is_left_out_and_one_that_has_begun_is_shorter(client):
    instance = plant([{"life": 500, "remaining_life": 50}] * 2, now=215, crew={"tip_seconds": 200})
    response = planned(client, instance)
    assert [(each.break_id, each.change_count) for each in response.breaks] == [("b2", 1), ("b3", 1)]
    assert sorted(tool.lateness for tool in response.tools) == [0, 50]
    assert [each.rule for each in response.summary.conflicts] == ["tip_life", "crew"]


def test_with_no_break_to_come_a_tip_can_only_run_on(client):
    response = planned(client, plant([{"life": 50}], now=350))
    assert not response.breaks and response.tools[0].lateness == 30


def test_daily_breaks_keep_the_clock_when_summer_time_starts(client):
    instance = plant([{"life": 9000}], [720], day_count=2, end=None, time_zone="Europe/Berlin")
    instance.time_origin.FromDatetime(datetime(2027, 3, 27, tzinfo=ZoneInfo("Europe/Berlin")))
    assert [each.start for each in planned(client, instance).breaks] == [720, 720 + 23 * 60]


def by_the_minute(tool, runs, flags, may_stop):
    """The minutes on a worn-out tip or the stops, and the changes."""
    left, faults = tool["remaining_life"], 0
    for run, change in zip(runs, [*flags, 0], strict=True):
        for _ in range(run):
            faults += left <= 0
            left = (tool["life"] if may_stop and left <= 0 else left) - 1
        left = tool["life"] if change else left
    return faults, tool["cost"] * sum(flags) + may_stop * faults * (tool["cost"] + 5)


@pytest.mark.parametrize("seed", range(18))
def test_a_small_calendar_is_the_best_of_all(client, seed):
    draw, may_stop = random.Random(seed), seed % 2
    runs, rooms = [draw.randint(3, 9) for _ in range(5)], [draw.choice([0, 1, 1, 1, 2, 2]) for _ in range(4)]
    tools = [
        {"life": life, "remaining_life": draw.randint(-1, life), "cost": draw.choice([0, 1.5, 4])}
        for life in draw.sample(range(7, 24), 3)
    ]
    starts = [sum(runs[: number + 1]) + 10 * number for number in range(4)]
    instance = plant(tools, starts, end=sum(runs) + 40, crew={"tip_seconds": 60}, stop_cost=5 if may_stop else None)
    for row, room in zip(instance.breaks, rooms, strict=True):
        row.crew_seconds = 60 * room
    own = [
        [(*flags, *by_the_minute(tool, runs, flags, may_stop)) for flags in product((0, 1), repeat=4)] for tool in tools
    ]
    totals = (list(map(sum, zip(*choice, strict=True))) for choice in product(*own))
    faults, cost = min(total[4:] for total in totals if all(map(int.__le__, total, rooms)))
    response = planned(client, instance)
    assert (sum(tool.lateness + tool.stop_count for tool in response.tools), response.cost) == (faults, cost)
    assert all(each.change_count <= room for each, room in zip(response.breaks, rooms, strict=True))
    assert response.summary.status == (common.STATUS_INFEASIBLE if faults and not may_stop else common.STATUS_OPTIMAL)


@pytest.mark.parametrize(
    ("instance", "path"),
    [
        (plant([{}]), "tools[0].life"),
        (plant([{"life": float("nan")}]), "tools[0].life"),
        (plant([{"life": 9, "remaining_life": 10}]), "tools[0].remaining_life"),
        (plant([{"life": 9, "life_spots": 10}]), "tools[0].life_spots"),
        (plant([{"life_spots": 10}]), "tools[0].spots_per_hour"),
        (plant([{"life": 9}], [100, 105]), "breaks[1].start"),
        (plant([{"life": 9}], breaks=[{"id": "b", "start": 5, "end": 4}]), "breaks[0].end"),
        (plant([{"life": 9}], now=500), "end"),
        (plant([{"life": 9}], [0, 1500], day_count=2), "day_count"),
        (plant([{"life": 9}], day_count=400), "day_count"),
        (plant([{"life": 9}] * 500, day_count=40, end=None), "breaks"),
        (plant([{"life": 9}], time_zone="Mars"), "time_zone"),
    ],
)
def test_bad_input_names_its_field(client, instance, path):
    with pytest.raises(InvalidInputError) as refusal:
        planned(client, instance)
    assert [error.path for error in refusal.value.errors] == [f"instance.{path}"]


@pytest.mark.parametrize(("days", "in_a_year"), [(1, 250), (5, 50), (7, 50), (28, 12.5)])
def test_the_yearly_cost_follows_the_length_of_the_calendar(client, days, in_a_year):
    response = planned(client, plant([{"life": 1e5, "remaining_life": 150, "cost": 4}], end=days * 1440))
    assert (response.cost, response.yearly_cost) == (4, 4 * in_a_year)
