"""The sentences and the picture."""

import pytest

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt.problem import Scene
from plantopt.problems.turret_punch import PROBLEM
from plantopt.report.picture import figure_of
from plantopt_kernels.problems.turret_punch.definition import PROBLEM as SERVED
from tests.problems.turret_punch.presses import placements, plan, press


def scene_of(instance, *layouts):
    read = SERVED.read(instance, api.Goal())
    solutions = [SERVED.check(read, plan(layout)) for layout in layouts]
    return Scene(instance, solutions[0], solutions)


def test_the_sentences_give_the_saving_the_moves_and_the_time():
    instance = press(8, {"ab": 100}, turret={"speed_rpm": 30}, current_placements=placements("a...b"))
    said = " ".join(PROBLEM.describe(scene_of(instance, "ab")))
    assert "It takes 1 move from today's turret: b to 2." in said
    assert "75.0% less than today's layout" in said and "25 s, against 100 s today" in said


@pytest.mark.parametrize("turret", [{}, {"geometry": "GEOMETRY_LINE"}, {"geometry": 3, "grid_column_count": 3}])
def test_the_picture_has_both_turrets_the_moved_tool_and_the_saving_by_moves(turret):
    instance = press(6, {"ab": 5, "bc": 1}, turret=turret, current_placements=placements("a.c.b"))
    today, proposal, histogram, front = figure_of(PROBLEM, scene_of(instance, "abc", "a.c.b")).axes
    assert today.get_title("left").startswith("Today") and proposal.get_title("left") == "Proposal: 6 steps, 1 move"
    assert [text.get_text() for text in proposal.texts if text.get_weight() == "bold"] == ["b"]
    assert sum(bar.get_height() for bar in histogram.patches) == 100
    assert list(front.lines[0].get_xdata()) == [0, 1]


def test_a_layout_that_breaks_rules_is_still_drawn():
    figure = figure_of(PROBLEM, scene_of(press(3, {"abc": 1}, pins=placements("b")), "ab"))
    assert figure.axes[0].get_title("left").endswith("infeasible")
