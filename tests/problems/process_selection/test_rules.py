"""The measures, the rules and the reader, against hand calculations. Spans are 10 unless a test says otherwise."""

import pytest

from plantopt.api.process_selection.v1 import process_selection_pb2 as api
from plantopt_kernels.problems.process_selection.check.rules import conflicts_of
from plantopt_kernels.problems.process_selection.definition import PROBLEM
from plantopt_kernels.validation import InvalidInput
from tests.problems.process_selection.shops import made_dense, plan, shop

TREE = [
    {"name": name, "parent": parent}
    for parent, names in {"": "metal wood", "metal": "iron light", "iron": "steel cast", "steel": "s304 s316"}.items()
    for name in names.split()
]
HIGHER, WITHIN = ({"better": f"BETTER_{way}", "span": 10} for way in ("HIGHER", "WITHIN"))


def judged(instance, choice="a", **goal):
    return PROBLEM.check(PROBLEM.read(instance, api.Goal(**goal)), plan(choice) if isinstance(choice, str) else choice)


def conflicts(instance, **goal):
    return conflicts_of(PROBLEM.read(instance, api.Goal(**goal)), 0)


def match_of(value, attribute, wanted, **goal):
    solution = judged(shop({"a X": {"x": value}}, {"x": wanted}, {"x": attribute}, categories=TREE), **goal)
    return solution.report.matches[0]


@pytest.mark.parametrize(
    ("attribute", "value", "rule", "similarity", "shortfall"),
    [
        (HIGHER, 1, "ONE_SIDED", 0.7, 3),
        (HIGHER, 8, "ONE_SIDED", 1, -4),
        (HIGHER, 8, "INTERVAL", 0.8, -4),
        (HIGHER, 8, "MIDPOINT", 0.7, -4),
        (HIGHER, -20, "ONE_SIDED", 0, 24),
        (HIGHER, 0, "ONE_SIDED", 0.6, 4),
        (WITHIN, 8, "ONE_SIDED", 0.8, 2),
        (WITHIN, 6, "ONE_SIDED", 1, 0),
        # A tenth of the low end is one power of ten, of a span of two.
        ({"better": "BETTER_HIGHER", "log_scale": True, "span": 2}, 0.4, "ONE_SIDED", 0.5, 3.6),
    ],
)
def test_a_number_against_the_range_from_4_to_6(attribute, value, rule, similarity, shortfall):
    match = match_of(value, attribute, {"low": 4, "high": 6}, rule=f"RULE_{rule}")
    assert (match.similarity, match.shortfall, match.unmet) == pytest.approx((similarity, shortfall, shortfall > 0))


@pytest.mark.parametrize(
    ("measure", "value", "wanted", "similarity", "shortfall"),
    [
        ("SYMBOLIC", "dry", "dry", 1, 0),
        ("SYMBOLIC", "wet", "dry", 0, 1),
        ("SYMBOLIC", 6061, "6061", 1, 0),
        ("SET", "a|b|c", "b | d", 1 / 4, 1),
        ("SET", "a|b", "a", 1 / 2, 0),
        ("SET", "", "", 1, 0),
        ("TAXONOMY", "s304", "s316", 2 / 3, 1),
        ("TAXONOMY", "cast", "s316", 1 / 2, 2),
        ("TAXONOMY", "s304", "iron", 1, 0),
        ("TAXONOMY", "light", "steel", 0, 2),
        ("TAXONOMY", "metal", "metal", 1, 0),
        ("TAXONOMY", "wood", "metal", 0, 1),
    ],
)
def test_the_other_three_measures(measure, value, wanted, similarity, shortfall):
    match = match_of(value, {"measure": f"MEASURE_{measure}"}, {"text": wanted})
    assert (match.similarity, match.shortfall, match.unmet) == pytest.approx((similarity, shortfall, shortfall > 0))


def test_a_missing_value_scores_nothing_is_unmet_and_leaves_the_margin():
    instance = shop({"a X": {"x": 2}, "b X": {"x": 2, "y": 9}}, {"x": {"high": 4, "weight": 3}, "y": {"high": 4}})
    first, second = judged(instance).report.candidates
    assert (second.case_id, second.unmet, second.outside, second.beaten_by) == ("a", ["y"], [], "b")
    assert (second.score, second.margin, second.gap) == pytest.approx((0.75, 0.15, 0.125))
    assert (first.best_of_process, second.best_of_process, first.beaten_by) == (True, False, "")


def test_ties_go_by_margin_then_id_and_each_process_shows_its_best():
    cases = {"d X": {"x": 1}, "c X": {"x": 1}, "a X": {"x": 3}, "e Y": {"x": 9}, "f Y": {"x": 8}}
    listed = judged(shop(cases, {"x": {"high": 4}}), "e", top_case_count=2).report.candidates
    assert [(row.case_id, row.rank) for row in listed] == [("c", 1), ("d", 2), ("f", 4), ("e", 5)]


def test_a_span_covers_all_cases_and_the_range():
    cases, lower = {"a X": {"x": 5}, "b X wood": {"x": 21}}, {"x": {"better": "BETTER_LOWER"}}
    (span,) = judged(shop(cases, {"x": {"low": 1, "high": 4}}, lower)).report.spans
    assert (span.span, span.from_data) == (20, True)
    assert judged(shop({"a X": {"x": 5}}, {"x": {"high": 5}}, lower)).report.spans[0].span == 1


@pytest.mark.parametrize(
    ("choice", "rules"),
    [
        (plan("a"), []),
        (plan(), ["missing"]),
        (plan("b"), ["material", "pin"]),
        (plan("c"), ["shape", "pin"]),
        (plan("d"), ["owned", "pin"]),
        (plan("e"), ["hard_limit", "pin"]),
    ],
)
def test_each_rule(choice, rules):
    cases = {"a X": {"x": 4}, "b X wood": {"x": 1}, "c X steel slot": {"x": 1}, "d Y": {"x": 1}, "e X": {"x": 6}}
    pins = [{"query_id": "q", "case_id": "a"}]
    instance = shop(cases, {"x": {"high": 4, "hard": True}}, owned_processes=["X"], pins=pins)
    assert [row.rule for row in judged(instance, choice).assessment.violations] == rules


def test_a_trial_is_ranked_among_the_cases_but_is_no_start():
    instance = shop({"a X": {"x": 5}, "b Y": {"x": 8}}, {"x": {"high": 4}})
    trial = api.Plan(
        choices=[{"query_id": "q", "process": "Z"}], trial_values=[{"query_id": "q", "attribute_id": "x", "value": 7}]
    )
    solution = judged(instance, trial)
    own = solution.report.candidates[-1]
    assert solution.assessment.feasible and (own.process, own.rank, own.beaten_by) == ("Z", 2, "a")
    assert (own.score, own.gap) == pytest.approx((0.7, 0.2))
    adopted, warnings = PROBLEM.adopt(PROBLEM.read(instance, api.Goal()), trial)
    assert not adopted.choices and "not on record" in warnings[0].message


def test_the_smallest_relaxation_is_least_in_spans_and_does_admit_the_case():
    # In spans: a misses by 0.3, b by 0.1 + 0.1; c has no y, and d is not owned.
    cases = {"a X": {"x": 7, "y": 500}, "b X": {"x": 5, "y": 400}, "c X": {"x": 1}, "d Y": {"x": 4.1, "y": 500}}
    asked = {"x": {"high": 4, "hard": True}, "y": {"low": 500, "high": 900, "hard": True}}
    instance = shop(cases, asked, {"y": {"better": "BETTER_HIGHER", "span": 1000}}, owned_processes=["X"])
    changes = judged(instance).report.relaxations
    assert [(r.case_id, r.attribute_id, r.limit, r.needed_limit) for r in changes] == [
        ("b", "x", 4, 5),
        ("b", "y", 500, 400),
    ]
    assert "Easing 'x' from 4 to 5 and easing 'y' from 500 to 400 would admit 'b'" in conflicts(instance)[0].message
    instance.requirements[0].high, instance.requirements[1].low = 5, 400
    assert judged(instance, "b").assessment.feasible and not conflicts(instance)


def test_why_no_case_fits():
    asked = {"x": {"high": 4}}
    (nothing,) = conflicts(shop({"a X wood": {"x": 1}}, asked))
    assert nothing.rule == "nothing_on_record" and "does not mean that it cannot be machined" in nothing.message
    instance = shop({"a X": {"x": 1}}, asked, owned_processes=["Y"])
    assert [row.rule for row in conflicts(instance)] == ["owned"]
    assert judged(instance).report.pools[0].better_unowned_process == "X"
    instance.pins.add(query_id="q", case_id="a")
    assert [row.rule for row in conflicts(instance)] == ["pin", "owned"]


def test_related_materials_are_a_labelled_fallback_to_the_nearest_kin():
    cases = {"a X s316": {"x": 9}, "b X cast": {"x": 1}, "c X light": {"x": 1}, "d X s304": {"x": 12}}
    instance = shop(cases, {"x": {"high": 10, "hard": True}}, categories=TREE)
    instance.queries[0].material = "s304"
    assert conflicts(instance)
    solution = judged(instance, allow_related_materials=True)
    assert solution.assessment.feasible and "related material" in solution.assessment.warnings[0]
    assert solution.report.pools[0].related_materials == ["s316"] and not solution.report.candidates[0].material_matches
    assert not judged(instance, "b", allow_related_materials=True).assessment.feasible
    instance.requirements[0].high = 12
    assert not judged(instance, allow_related_materials=True).assessment.feasible


def test_a_matrix_follows_the_order_of_the_tables():
    cases, asked = {"b X": {"y": 1, "x": 7}, "a X": {"y": 9, "x": 0}}, {"y": {"high": 4}, "x": {"high": 4}}
    instance = made_dense(shop(cases, asked))
    assert judged(instance) == judged(shop(cases, asked))
    instance.attributes[1].log_scale = True
    with pytest.raises(InvalidInput, match="value_matrix: 'x' of case 'a' must be above 0"):
        judged(instance)
    del instance.cases[0]
    with pytest.raises(InvalidInput, match=r"value_matrix.shape: must be \[1, 2\]"):
        judged(instance)


def test_near_misses_in_names_are_pointed_out():
    instance = shop(
        {"a X steel.": {"x": 1}, "b X": {"x": 1}}, {"x": {"high": 4}, "y": {"high": 1}}, owned_processes=["X", "Z"]
    )
    owned, spelling, blank = (notice.message for notice in PROBLEM.read(instance, api.Goal()).notices)
    assert "no case on record: 'Z'" in owned and "'steel.' and 'steel'" in spelling and "a value of 'y'" in blank


@pytest.mark.parametrize(
    ("path", "change"),
    [
        ("requirements[0].low", lambda given: setattr(given.requirements[0], "low", 5)),
        ("requirements[0].high", lambda given: given.requirements[0].ClearField("high")),
        ("requirements[0].weight", lambda given: setattr(given.requirements[0], "weight", 0)),
        ("requirements[0].text", lambda given: setattr(given.requirements[0], "text", "smooth")),
        ("requirements[1].attribute_id", lambda given: given.requirements.append(given.requirements[0])),
        ("values[1].attribute_id", lambda given: given.values.append(given.values[0])),
        ("values[0].text", lambda given: setattr(given.values[0], "text", "smooth")),
        ("values[0].value", lambda given: given.values[0].ClearField("value")),
        ("values[0].value", lambda given: setattr(given.attributes[0], "log_scale", True)),
        ("attributes[0].better", lambda given: given.attributes[0].ClearField("better")),
        ("cases[0].material", lambda given: given.cases[0].ClearField("material")),
        ("queries[1].id", lambda given: given.queries.add(id="r", material="m", shape="s")),
        ("categories[0].parent", lambda given: given.categories.add(name="a", parent="a")),
        ("categories[0].parent", lambda given: given.categories.add(name="a", parent="b")),
    ],
)
def test_bad_input_is_refused_at_its_field(path, change):
    instance = shop({"a X": {"x": 0}}, {"x": {"high": 4}})
    change(instance)
    with pytest.raises(InvalidInput) as refusal:
        PROBLEM.read(instance, api.Goal())
    assert [fault.path for fault in refusal.value.faults] == [f"instance.{path}"]


@pytest.mark.parametrize(("cap", "violations"), [(2, []), (1, [("max_process_count", 1)])])
def test_the_cap_counts_different_processes(cap, violations):
    instance = shop({"a X": {"SR": 3}, "b Y": {"SR": 3}}, {"SR": {"high": 4}})
    for name in "rs":
        instance.queries.add(id=name, material="steel", shape="hole")
        instance.requirements.add(query_id=name, attribute_id="SR", high=4)
    choices = [{"query_id": query, "case_id": case} for query, case in zip("qrs", "aba", strict=True)]
    solution = judged(instance, api.Plan(choices=choices), max_process_count=cap)
    assert [(row.rule, row.amount) for row in solution.assessment.violations] == violations
