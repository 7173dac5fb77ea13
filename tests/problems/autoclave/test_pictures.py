"""The bed is to scale and the right way up, and the loading sheet has a page for each load."""

import re

from matplotlib.patches import Rectangle

from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt.problem import Scene
from plantopt.problems.autoclave import PROBLEM as DECLARED
from plantopt.report.listings import listed_grids
from plantopt.report.picture import figure_of
from plantopt_kernels.problems.autoclave.definition import PROBLEM
from tests.problems.autoclave.cells import cell, plan


def scene_of(layout):
    instance = cell({"$fan$": (1, 70, 30), "door": (1, 20, 10)})
    solution = PROBLEM.check(PROBLEM.read(instance, api.Goal(objective=api.OBJECTIVE_LOADS)), layout)
    return Scene(instance, solution, [solution])


def test_pieces_are_drawn_to_scale_with_the_fan_at_the_top():
    bed = figure_of(DECLARED, scene_of(plan(("$fan$", 1), ("door", 2)))).subfigs[0].axes[0]
    boxes = [
        each.get_bbox().bounds for each in bed.get_children() if isinstance(each, Rectangle) and each.get_zorder() > 1
    ]
    # The long piece stretches its area to 70 of the 100, and the other is centred in the rest.
    assert boxes == [(10, 0, 30, 70), (20, 75, 10, 20)] and bed.yaxis_inverted()


def test_listings_give_weights_in_the_requests_unit():
    scene = scene_of(plan(("$fan$", 1), ("door", 2)))
    loads, pieces = listed_grids(scene.shown, DECLARED.listings, DECLARED.forms, scene.instance)
    assert "Weight (kg)" in loads.headings and "Front weight (kg)" in pieces.headings


def test_the_loading_sheet_has_a_page_for_each_load():
    sheet = DECLARED.formats[".pdf"].render(scene_of(plan(("$fan$", 1, 1), ("door", 2, 5))))
    assert sheet.startswith(b"%PDF") and len(re.findall(rb"/Type /Page\b", sheet)) == 2
