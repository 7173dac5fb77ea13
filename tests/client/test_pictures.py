"""What the scheduling picture draws, read back from the figure and from its SVG."""

from datetime import UTC, datetime
from xml.etree import ElementTree

import matplotlib
import pytest

from plantopt import InvalidInputError
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as pb
from plantopt.problems.distributed_scheduling import PROBLEM
from plantopt.problems.distributed_scheduling.synthetic import synthetic_shop
from tests.client.shops import HOSTILE, a_first, overlapping, timed, two_jobs


def gantt_of(figure):
    return next(axes for axes in figure.axes if axes.get_ylabel() == "Machine")


def boxes(figure, layer):
    """(row, left, right) of each rectangle in a layer."""
    paths = [patch.get_path() for patch in gantt_of(figure).patches if patch.get_label() == layer]
    corners = [box[:4] for path in paths for box in path.vertices.reshape(-1, 5, 2)]
    return sorted((round(box[:, 1].mean()), box[:, 0].min(), box[:, 0].max()) for box in corners)


def texts(result, tmp_path):
    result.write_picture(tmp_path / "plan.svg")
    return [node.text for node in ElementTree.parse(tmp_path / "plan.svg").iter("{http://www.w3.org/2000/svg}text")]


def test_every_layer_is_where_the_schedule_says(client):
    request = two_jobs()
    request.instance.machines[0].release_time = 2
    request.instance.operations[3].setup_family = "big"
    request.instance.changeovers.add(to_family="big", setup_time=3)
    request.instance.jobs[1].due_time = 12
    plan = timed(("A", "1", "saw", 2, 6), ("A", "2", "mill", 6, 7), ("B", "1", "saw", 6, 7), ("B", "2", "mill", 10, 14))
    figure = client.evaluate(PROBLEM, request, plan).figure()
    assert boxes(figure, "Processing") == [(0, 2, 6), (0, 6, 7), (1, 6, 7), (1, 10, 14)]
    assert boxes(figure, "Set-up") == [(1, 7, 10)]
    assert boxes(figure, "Before release") == [(0, 0, 2)]
    assert boxes(figure, "Past due") == [(1, 12, 14)]
    assert boxes(figure, "Critical path") == [(0, 2, 6), (1, 6, 7), (1, 10, 14)]
    assert boxes(figure, "Breaks a rule") == []


def test_only_the_operations_that_break_a_rule_are_marked(client):
    # With ids that are all numbers, a violation's ids could be paired the wrong way.
    ids = {"a": "1", "b": "2", "saw": "2", "mill": "1"}
    figure = client.evaluate(PROBLEM, two_jobs(**ids), overlapping(**ids)).figure()
    assert boxes(figure, "Breaks a rule") == [(0, 0, 4), (0, 3, 4)]
    assert "infeasible" in gantt_of(figure).get_title("left")


def test_a_deadlocked_plan_is_drawn(client, tmp_path):
    plan = a_first()
    for row in plan.operations:
        row.ClearField("start")
        row.ClearField("end")
        row.position = 0
    request = two_jobs()
    request.instance.operations[1].capability = "cut"
    plan.operations[0].position, plan.operations[1].machine_id = 9, "saw"
    result = client.evaluate(PROBLEM, request, plan)
    assert not result.feasible
    assert any("infeasible" in text for text in texts(result, tmp_path))


def test_the_proposal_and_todays_plan_are_marked_beside_it(client):
    request = two_jobs()
    request.instance.distances.add(from_id="saw", to_id="mill", length=10)
    figure = client.solve(PROBLEM, request, start=a_first()).figure()
    marks = {line.get_label(): line.get_xydata().tolist() for axes in figure.axes for line in axes.lines}
    assert marks == {"Proposal": [[6, 20]], "Today's plan": [[9, 20]]}
    assert gantt_of(figure).get_xlim()[1] >= 9


def test_dates_follow_the_plants_clock_over_the_change_to_summer_time(client):
    request = two_jobs()
    request.instance.time_unit, request.instance.time_zone = common.TIME_UNIT_HOURS, "Europe/Berlin"
    request.instance.time_origin.FromDatetime(datetime(2027, 3, 27, 23, 0, tzinfo=UTC))
    labels = gantt_of(client.evaluate(PROBLEM, request, a_first()).figure()).get_xticklabels()
    ticks = {label.get_position()[0]: label.get_text().strip() for label in labels}
    assert (ticks[0], ticks[1], ticks[2], ticks[9]) == ("00:00\nSun 28 Mar", "01:00", "03:00", "10:00")


def test_times_beyond_the_calendar_stay_numbers(client, tmp_path):
    request = two_jobs()
    request.instance.time_origin.FromDatetime(datetime(9999, 12, 31, 23, 58, tzinfo=UTC))
    result = client.evaluate(PROBLEM, request, a_first())
    assert "Time (min)" in texts(result, tmp_path)
    assert "9 min" in str(result)


def test_ids_stay_text_whatever_the_users_settings(client, tmp_path):
    request = two_jobs(**HOSTILE)
    request.instance.name = "$\\bad{ & 銑 \x00"
    result = client.evaluate(PROBLEM, request, a_first(**HOSTILE))
    with matplotlib.rc_context({"text.usetex": True}):
        shown = texts(result, tmp_path)
        result.write_picture(tmp_path / "plan.png")
    assert set(HOSTILE.values()) <= set(shown)
    assert any(text.startswith("$\\bad{ & 銑 \\x00") for text in shown)
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")


def test_a_large_shop_is_a_few_shapes_and_names_every_machine(client, tmp_path):
    request = pb.SolveRequest(instance=synthetic_shop(5000, 100, 1, setups=True))
    request.goal.method = pb.METHOD_DISPATCH
    result = client.solve(PROBLEM, request)
    figure = result.figure()
    assert len(boxes(figure, "Processing")) == 5000 and len(gantt_of(figure).patches) < 60
    assert {f"M{number}" for number in range(1, 101)} <= set(texts(result, tmp_path))


def test_a_long_critical_stretch_has_one_outline(client):
    request = pb.SolveRequest(instance=synthetic_shop(300, 1, 1), goal=pb.Goal(method=pb.METHOD_DISPATCH))
    work = sum(row.unit_time for row in request.instance.alternatives)
    assert boxes(client.solve(PROBLEM, request).figure(), "Critical path") == [(0, 0, work)]


def test_another_format_is_refused(client, tmp_path):
    with pytest.raises(InvalidInputError, match=r"\.svg or \.png"):
        client.evaluate(PROBLEM, two_jobs(), a_first()).write_picture(tmp_path / "plan.gif")
    assert not list(tmp_path.iterdir())
