"""The checker against hand calculations, brute force and the thesis's own layouts; and what the reader refuses."""

import json
import math
import statistics

import jax
import numpy as np
import pytest
from scipy import stats

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt.problems.turret_punch.thesis import thesis_instance
from plantopt_kernels.problems.turret_punch.check.robustness import robustness
from plantopt_kernels.problems.turret_punch.definition import PROBLEM
from plantopt_kernels.problems.turret_punch.instance.simulation import fill_sheets
from plantopt_kernels.problems.turret_punch.layouts import random_layouts
from plantopt_kernels.validation import InvalidInput
from tests.contract.messages import values
from tests.problems.turret_punch.presses import brute_force, placements, plan, press, random_press


def judged(instance, layout, **goal):
    return PROBLEM.check(PROBLEM.read(instance, api.Goal(**goal)), plan(layout) if isinstance(layout, str) else layout)


def numbered(stations):
    return api.Plan(placements=[{"tool_id": str(t), "station_id": str(s)} for t, s in enumerate(stations, 1)])


@pytest.mark.parametrize(
    ("turret", "steps", "orders"),
    [
        ({}, 2 + 2, ("bca", "acb")),  # stations 6, 8 and 1 of 9
        ({"geometry": api.GEOMETRY_LINE}, 7, ("abc", "cba")),
        ({"geometry": api.GEOMETRY_GRID, "grid_column_count": 3}, 3 + 2, ("abc", "cba", "acb", "bca")),
    ],
)
def test_a_part_takes_the_shortest_open_path(turret, steps, orders):
    report = judged(press(9, {"abc": 10}, turret=turret), "a....b.c.").report
    assert (report.steps, report.floor, report.parts[0].steps, report.parts[0].share) == (10 * steps, 20, steps, 1)
    assert "".join(report.parts[0].tool_ids) in orders


def test_time_has_the_turn_the_indexing_and_the_hidden_part():
    # A step of 10 stations at 30 rpm is 0.2 s, and the part turns 1 step and then 3.
    turret = {"speed_rpm": 30, "index_seconds": 0.5}
    plain = judged(press(10, {"abc": 2}, turret=turret), "ab..c")
    assert (values(plain), plain.report.seconds) == ([8], pytest.approx(2 * (0.8 + 1)))
    hidden = judged(press(10, {"abc": 2}, turret=turret | {"hidden_seconds": 0.25}), "ab..c")
    assert (values(hidden), hidden.report.steps) == ([pytest.approx(2 * (0.35 + 1))], 8)


def test_a_swept_stage_under_hidden_time_is_a_stated_assumption():
    instance = press(5, {"abcde": 1}, turret={"speed_rpm": 30})
    instance.tools[-1].stage = 1
    assert not judged(instance, "abcde").assessment.warnings
    instance.turret.hidden_seconds = 0.1
    assert "swept one way" in judged(instance, "abcde").assessment.warnings[0]


def test_the_turn_between_sheets_is_reported_apart():
    instance = press(8, {"ab": 3})
    instance.parts[0].fixed_order = True
    solution = judged(instance, "a.b")
    assert (values(solution), solution.report.between_sheet_steps) == ([6], 6)


@pytest.mark.parametrize("shape", ["ring", "uneven", "hidden", "line", "grid", "matrix"])
def test_the_checker_and_the_kernel_agree_with_trying_every_order(resources, shape):
    instance = random_press(3, 9, 8, 6, shape)
    read, expected = PROBLEM.read(instance, api.Goal()), brute_force(instance)
    genomes = np.random.default_rng(0).permuted(np.tile(np.arange(9), (24, 1)), axis=1)
    plans = [PROBLEM.decoder(read)(genome) for genome in genomes]
    truth = [expected({row.tool_id: row.station_id for row in each.placements}) for each in plans]
    assert [values(PROBLEM.check(read, each))[0] for each in plans] == pytest.approx(truth)
    encoding = PROBLEM.encode(read)
    assert jax.jit(encoding.fitness)(encoding.data, encoding.pad(genomes, 24))[0][:, 0].tolist() == pytest.approx(truth)


def test_the_kernel_of_every_kind_of_route_lowers_for_cuda():
    encoding = PROBLEM.encode(PROBLEM.read(random_press(3, 9, 8, 6), api.Goal()))
    assert None not in (encoding.data.free, encoding.data.staged, encoding.data.unswept)
    traced = jax.jit(encoding.fitness).trace(encoding.data, encoding.pad(np.arange(9)[None], 8))
    assert "callback" not in traced.lower(lowering_platforms=("cuda",)).as_text()


def restricted():
    stations = [{"size": "A"}, {"size": "B"}, {"auto_index": True}, {"keep_empty": True}, {}, {}, {}, {}]
    tools = [
        {"id": "a", "size": "A"},
        {"id": "b", "size": "A", "sleeve_sizes": ["B"]},
        {"id": "c", "needs_auto_index": True},
        {"id": "d", "allowed_station_ids": ["5", "7"]},
        {"id": "e"},
    ]
    rows = [{"id": str(at), **station} for at, station in enumerate(stations, 1)]
    return press(8, {"abcde": 1}, tools, stations=rows, pins=placements(".....e"))


@pytest.mark.parametrize(
    ("layout", "broken"),
    [
        ("abc.de", []),
        ("bac.de", [("size", "a", "2")]),
        ("ab..dec", [("auto_index", "c", "7")]),
        ("abc..e.d", [("allowed_stations", "d", "8")]),
        ("a.cbde", [("keep_empty", "b", "4")]),
        ("abc.d.e", [("pin", "e", "7")]),
        ("a.c.de", [("missing", "b")]),
        ("abc.dea", [("repeated", "a")]),
    ],
)
def test_each_rule_names_the_tool_and_the_station(layout, broken):
    assert [(row.rule, *row.ids) for row in judged(restricted(), layout).assessment.violations] == broken


def test_only_a_multi_tool_shares_a_station():
    together = api.Plan(placements=placements("a.c") + placements("b"))
    assert [row.rule for row in judged(press(4, {"abc": 1}), together).assessment.violations] == ["shared_station"]
    instance = press(4, {"abc": 1}, [{"id": "a", "multi_tool_id": "m"}, {"id": "b", "multi_tool_id": "m"}, {"id": "c"}])
    assert (judged(instance, together).assessment.feasible, judged(instance, together).report.steps) == (True, 2)
    assert [row.rule for row in judged(instance, "abc").assessment.violations] == ["multi_tool"]


def test_moves_are_listed_and_capped_and_a_new_tool_is_no_move():
    instance = restricted()
    instance.current_placements.extend(plan(".....ebd").placements[:2])
    solution = judged(instance, "abc.de", max_move_count=0)
    moves = [(row.tool_id, row.from_station_id, row.to_station_id, row.sleeve) for row in solution.report.moves]
    assert moves == [("a", "", "1", False), ("b", "7", "2", True), ("c", "", "3", False), ("d", "", "5", False)]
    assert [(row.rule, row.amount) for row in solution.assessment.violations] == [("max_move_count", 1)]


def test_the_last_nests_are_held_out_on_request():
    nests = [{"id": str(at), "tool_ids": ["a"], "part_ids": ["b" if at < 16 else "c"]} for at in range(20)]
    instance = press(8, {"b": 1, "c": 1, "a": 1}, nests=nests, current_placements=placements("ac..b"))
    solution = judged(instance, "abc", held_out_fraction=0.2)
    rows = {row.basis: (row.value, row.saving_against_current) for row in solution.report.comparisons}
    assert (rows[api.BASIS_TRAINING_NESTS], rows[api.BASIS_HELD_OUT_NESTS]) == ((16, 0.75), (8, -1))
    assert values(solution) == [16, 2]
    instance.nests[0].held_out = True
    assert values(judged(instance, "abc"))[0] == 15 + 8


def test_a_sheet_takes_every_piece_down_the_list_that_fits():
    assert fill_sheets(np.array([[0.6, 0.7, 0.4, 0.5, 0.3, 0.5, 0.1]])).tolist() == [[0, 1, 0, 2, 1, 2, 3]]


def test_random_layouts_keep_the_rules_and_are_equally_likely():
    # No exchange of two tools joins the two legal layouts.
    allowed = np.array([[1, 1, 0], [0, 1, 1], [1, 0, 1]], bool)
    layouts, counts = np.unique(random_layouts(allowed, 600, np.random.default_rng(0)), axis=0, return_counts=True)
    assert layouts.tolist() == [[0, 1, 2], [1, 2, 0]] and counts.min() > 250


def test_the_robustness_index_by_hand():
    # Means 8; 11, 14, 17. Variances 1; 1, 4, 4.
    index = robustness(np.array([7.0, 8, 9]), np.array([[10.0, 11, 12], [12, 14, 16], [15, 17, 19]]), 0.95)
    assert (index.z, index.lcri, index.saving) == pytest.approx((3, stats.norm.cdf(3), 6 / 14))
    margin = stats.t.ppf(0.975, 2) / math.sqrt(3)
    low = (6 - margin * 5 / 3 - margin * 3) / math.sqrt(4 + margin * statistics.stdev([1, 4, 4]))
    assert (index.conservative_z, index.conservative_lcri) == pytest.approx((low, stats.norm.cdf(low)))


def test_the_published_layouts_have_their_costs_and_their_savings_on_nests(data_folder):
    layouts = json.loads((data_folder / "turret-punch" / "published.json").read_text())["layouts"]
    # The thesis prints 620,438 for the last.
    costs = {"n30_p1": [154_281] * 5, "n30_p2": [159_257, 155_994, 160_451, 159_214, 158_105], "n50_p1": [617_905]}
    for name, saving in {"n30_p1": 0.056, "n30_p2": 0.028, "n50_p1": 0.044}.items():
        read = PROBLEM.read(thesis_instance(name.replace("_", "-"), sheets=True), api.Goal(objective="OBJECTIVE_PARTS"))
        own = [PROBLEM.check(read, numbered(row["station_of_tool"])) for row in layouts if row["instance"] == name]
        assert [each.report.steps for each in own] == costs[name]
        index = min(own, key=values).report.robustness
        assert index.saving == pytest.approx(saving, abs=0.006)
        assert 240 < index.sheet_count < 280 and 2 < index.conservative_z < index.z


def changed(**fields):
    instance = press(12, {"abc": 1}, [{"id": tool} for tool in "abcdefghijkl"])
    instance.MergeFrom(api.Instance(**fields))
    return instance


ELEVEN = {"id": "p", "tool_ids": list("abcdefghijk")}
CYCLE = [{"part_id": "abc", "before_tool_id": a, "after_tool_id": b} for a, b in ("ab", "bc", "ca")]


@pytest.mark.parametrize(
    ("instance", "goal", "path"),
    [
        (changed(precedences=CYCLE), {}, "instance.parts[0]"),
        (changed(parts=[ELEVEN | {"last_tool_id": "l"}]), {}, "instance.parts[1].last_tool_id"),
        (changed(parts=[ELEVEN], turret={"geometry": 3, "grid_column_count": 4}), {}, "instance.parts[1].tool_ids"),
        (changed(parts=[{"id": "p", "tool_ids": ["z"]}]), {}, "instance.parts[1].tool_ids"),
        (changed(distances=[{"from_id": "1", "to_id": "2", "length": 1}]), {}, "instance.distances"),
        (changed(turret={"index_seconds": 1}), {}, "instance.turret.index_seconds"),
        (changed(simulation={"sheet_area_m2": 3}), {}, "instance.parts[0].area_m2"),
        (
            changed(current_placements=placements("a") + placements("b")),
            {},
            "instance.current_placements[1].station_id",
        ),
        (changed(nests=[{"id": "n", "part_ids": ["abc"], "held_out": True}]), {}, "instance.nests"),
        (changed(), {"max_move_count": 2}, "goal.max_move_count"),
        (changed(), {"objective": api.OBJECTIVE_NESTS}, "goal.objective"),
    ],
)
def test_bad_input_is_refused_at_its_field(instance, goal, path):
    with pytest.raises(InvalidInput) as refusal:
        PROBLEM.read(instance, api.Goal(**goal))
    assert [fault.path for fault in refusal.value.faults] == [path]
