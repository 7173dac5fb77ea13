"""Inputs as a programmer of the press types them, against sums by hand."""

import pytest

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt.problems.turret_punch import PROBLEM as CLIENT
from plantopt_kernels.problems.turret_punch.definition import PROBLEM
from plantopt_kernels.validation import InvalidInput
from tests.direct import solve_directly
from tests.problems.own_files import codes, refusal_of, request_from, with_column
from tests.problems.turret_punch.presses import brute_force, legal_layouts, plan, press, random_press

SHOP = {"stations": "id / 1 / 2 / 3", "tools": "id / a / b / c", "parts": "id,qty,tools / P,10,a|b / Q,1,b|c"}


def judged(instance, word, **goal):
    return PROBLEM.check(PROBLEM.read(instance, api.Goal(**goal)), plan(word))


def solved(resources, instance, **goal):
    return solve_directly(resources, PROBLEM, api.SolveRequest(instance=instance, goal=goal), step_limit=40)


@pytest.mark.parametrize(
    "distances",
    [
        "from \\ to,1,2,3 / 1,,2,7 / 2,,,5 / 3,,,",
        "from,to,steps / 1,2,2 / 1,3,7 / 2,3,5 / 2,1,0 / 3,1,0 / 3,2,0",
        "from,to,steps / 1,2,2 / 3,1,7 / 2,3,5",
    ],
)
def test_half_a_table_of_turns_holds_both_ways(tmp_path, distances):
    instance = request_from(CLIENT, tmp_path, **SHOP, distances=distances).instance
    assert judged(instance, "abc").report.steps == 10 * 2 + 5
    assert judged(instance, "cba").report.steps == 10 * 5 + 2


def test_half_a_chart_of_changes_counts_once(tmp_path):
    sheets = SHOP | {"parts": "id,tools / P,a", "flows": "from \\ to,a,b,c / a,,4,1 / b,,,2 / c,,,"}
    assert judged(request_from(CLIENT, tmp_path, **sheets).instance, "abc").report.steps == 4 + 1 + 2


@pytest.mark.parametrize(
    ("ids", "ring"),
    [
        ("T1 T10 T11 T2 T3 T4 T5 T6 T7 T8 T9", "T1 T2 T3 T4 T5 T6 T7 T8 T9 T10 T11"),
        ("201 102 303 104", "201 102 303 104"),
    ],
)
def test_stations_that_count_up_follow_their_numbers(tmp_path, ids, ring):
    instance = request_from(CLIENT, tmp_path, **SHOP | {"stations": " / ".join(["id", *ids.split()])}).instance
    assert PROBLEM.read(instance, api.Goal()).turret.ids == ring.split()


def test_sizes_match_in_any_letter_case(tmp_path):
    sheets = SHOP | {"stations": "id,size / 1,A / 2,B / 3,B", "tools": "id,size / a,a / b,b / c,B"}
    instance = request_from(CLIENT, tmp_path, **sheets).instance
    assert judged(instance, "abc").assessment.feasible and not judged(instance, "bac").assessment.feasible


@pytest.mark.parametrize(
    ("sheets", "path"),
    [
        ({"tools": "id,size / a,A / b,B / c,B"}, "instance.stations"),
        ({"stations": "id,size / 1,A / 2,B / 3,B"}, "instance.tools"),
        ({"flows": "from,to / a,b"}, "instance.flows"),
    ],
)
def test_a_column_or_table_that_would_count_for_nothing_is_refused(tmp_path, sheets, path):
    with pytest.raises(InvalidInput) as refusal:
        judged(request_from(CLIENT, tmp_path, **SHOP | sheets).instance, "abc")
    assert [fault.path for fault in refusal.value.faults] == [path]


@pytest.mark.parametrize(
    ("sheet", "header", "pointer"),
    [
        ("tools", "Station", "current_placements"),
        ("tools", "Locked", "pins"),
        ("tools", "Qty", "each copy"),
        ("tools", "Priority", "stage"),
        ("tools", "Indexable", "needs_auto_index"),
        ("stations", "Blocked", "keep_empty"),
        ("parts", "Tool sequence", "fixed_order"),
    ],
)
def test_a_column_that_states_a_rule_is_refused_with_a_pointer(tmp_path, sheet, header, pointer):
    # A count of 1, or one priority for all, would ask for nothing.
    column = with_column(SHOP[sheet], header, 1).removesuffix("1") + "2"
    assert pointer in refusal_of(CLIENT, tmp_path, **SHOP | {sheet: column})


def test_every_nest_counts_unless_some_are_held_out(resources):
    nests = [{"id": str(at), "tool_ids": ["a", "b"]} for at in range(19)]
    instance = press(9, {"ab": 1, "c": 0}, nests=[*nests, {"id": "new", "tool_ids": ["a", "c"], "count": 500}])
    assert solved(resources, instance).solutions[0].report.steps == 19 + 500


def test_work_that_is_on_no_sheet_makes_the_plan_partial(resources):
    instance = press(6, {"ab": 5, "bc": 1, "ad": 900}, nests=[{"id": "n", "tool_ids": ["a", "b", "c"]}])
    instance.flows.add(from_id="c", to_id="d", count=3)
    answer = solved(resources, instance)
    assert answer.summary.status == common.STATUS_PARTIAL
    assert answer.solutions[0].assessment.left_out_ids == codes(answer.summary)["left_out"] == ["ad", "c -> d"]
    assert solved(resources, instance, objective=api.OBJECTIVE_NESTS).summary.status == common.STATUS_OPTIMAL


def test_a_nest_keeps_the_order_rules_of_its_parts(resources):
    instance = press(9, {"abc": 1, "cd": 1}, nests=[{"id": "n", "part_ids": ["abc", "cd"]}])
    instance.parts[0].last_tool_id = "b"
    (nest,) = judged(instance, "abcd").report.nests
    # Tool b must follow a and c. The best orders, such as a c d b and d c a b, take 4 steps or more.
    assert (nest.tool_ids, nest.steps) == (["d", "c", "a", "b"], 1 + 2 + 1)
    (nest,) = solved(resources, instance).solutions[0].report.nests
    order = list(nest.tool_ids)
    assert nest.steps == 3 and order.index("b") > max(order.index("a"), order.index("c"))


@pytest.mark.parametrize(
    "sheets", [{"nests": [{"id": "n", "part_ids": ["ab", "ba"]}]}, {"simulation": {"sheet_area_m2": 1}}]
)
def test_order_rules_that_sheets_cannot_keep_are_not_dropped_by_default(sheets):
    instance = press(4, {"ab": 3, "ba": 3}, **sheets)
    for part in instance.parts:
        part.fixed_order, part.area_m2 = True, 0.5
    with pytest.raises(InvalidInput, match=r"goal.objective: is required.*'ab'.*stage"):
        judged(instance, "ab")
    assert codes(judged(instance, "ab", objective=api.OBJECTIVE_NESTS).assessment)["order_rules_dropped"] == [
        "ab",
        "ba",
    ]


def test_parts_with_a_small_demand_get_their_share_of_simulated_sheets():
    # Each piece fills a sheet, and 250 of the 1,000 pieces make a schedule. Only the 200 single parts turn the turret.
    instance = press(4, {"a": 800, "b": 0}, simulation={"sheet_area_m2": 1, "random_layout_count": 2})
    for number in range(200):
        instance.parts.add(id=str(number), demand=1, tool_ids=["a", "b"])
    for part in instance.parts:
        part.area_m2 = 1
    assert judged(instance, "ab").report.steps == pytest.approx(200 / 4)


def test_sorting_parts_of_equal_size_and_demand_changes_no_schedule():
    instance = press(7, dict.fromkeys(["ab", "cd", "ae", "bd", "ce"], 7), simulation={"sheet_area_m2": 1})
    for part in instance.parts:
        part.area_m2 = 0.4
    expected = judged(instance, "ab.c.de").report.steps
    instance.parts.reverse()
    assert judged(instance, "ab.c.de").report.steps == expected


@pytest.mark.parametrize("scale", [1e-12, 1e-4, 1e9])
@pytest.mark.parametrize("shape", ["ring", "matrix"])
def test_no_answer_depends_on_the_size_of_a_unit(resources, shape, scale):
    instance = random_press(3, 6, 5, 6, shape, ruled=False)
    value = brute_force(instance)
    best = min(value(at) for at, _ in legal_layouts(instance))
    for rows, field in (
        [(instance.distances, "length")]
        if shape == "matrix"
        else [(instance.parts, "demand"), (instance.flows, "count")]
    ):
        for row in rows:
            setattr(row, field, getattr(row, field) * scale)
    assert solved(resources, instance).solutions[0].report.steps / scale == pytest.approx(best)
