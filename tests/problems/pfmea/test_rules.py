"""The checker, by hand and against the paper's worksheet."""

import pytest

from plantopt.api.pfmea.v1 import pfmea_pb2 as api
from plantopt.problems.pfmea.worksheets import stored_worksheet
from plantopt_kernels.problems.pfmea.check.rules import conflicts
from plantopt_kernels.problems.pfmea.definition import PROBLEM
from plantopt_kernels.validation import InvalidInput
from tests.problems.pfmea.sheets import RULES, plan, sheet


def judged(instance, names="", **goal):
    return PROBLEM.check(PROBLEM.read(instance, api.Goal(**goal)), plan(names))


def fault(instance, **goal):
    with pytest.raises(InvalidInput) as refusal:
        PROBLEM.read(instance, api.Goal(**goal))
    return ": ".join(refusal.value.faults[0])


def three_actions(**more):
    actions = {"a": (1, {"m": (None, 3, 7)}), "b": (2, {"m": (None, 2, None)}), "c": (4, {"m": (None, None, 9)})}
    return sheet({"m": (5, 4, 6)}, actions, **more)


def test_the_papers_worksheet_before_and_after_all_its_actions():
    instance = stored_worksheet("case")
    solution = judged(instance, [action.id for action in instance.actions])
    report, fields = solution.report, [field.name for field in api.Totals.DESCRIPTOR.fields][:-1]
    assert [getattr(report.before, name) for name in fields] == [3152, 256, 19, 16, 3, 13, 165, 84, 165]
    assert [getattr(report.after, name) for name in fields] == [1198, 72, 0, 0, 0, 14, 164, 37, 153]
    assert sum(row.status == api.ROW_STATUS_STANDARDIZE for row in report.modes) == 19
    assert (report.actions[0].action_id, report.actions[0].rpn_drop) == ("A05", 641)
    assert [(row.current_rpn, row.rpn) for row in report.steps if row.step == "E531"] == [(300, 64)]
    worse, milder = solution.assessment.warnings
    assert "'F05', 'F09', 'F10', 'F18', 'F22'." in worse and "'F13'" in milder


@pytest.mark.parametrize(
    ("names", "rpn", "status"),
    [("", 120, "NO_ACTION"), ("a", 105, "STANDARDIZE"), ("abc", 70, "STANDARDIZE"), ("c", 180, "REPEAT_KAIZEN")],
)
def test_the_lowest_stated_rating_counts_even_if_it_is_worse(names, rpn, status):
    (row,) = judged(three_actions(), names).report.modes
    assert (row.rpn, api.RowStatus.Name(row.status)) == (rpn, f"ROW_STATUS_{status}")


def test_an_actions_drop_is_what_the_set_would_miss():
    # 5 x 2 x 7 with all. Without a, D is 9; without b, O is 3; c is hidden by a.
    drops = [(row.action_id, row.rpn_drop) for row in judged(three_actions(), "abc").report.actions]
    assert drops == [("b", 35), ("a", 20), ("c", 0)]


def test_limits_are_strict_and_the_worklist_puts_flagged_rows_first():
    instance = sheet({"at": (4, 5, 5), "index": (9, 1, 1), "eights": (8, 1, 8), "over": (3, 6, 6)})
    instance.modes[0].standardized = True
    solution = judged(instance)
    assert [(row.rank, row.id, row.flags, row.severe, row.advice) for row in solution.report.modes] == [
        (1, "over", ["RPN > 100"], False, ["jidoka", "root cause"]),
        (2, "index", ["S > 8"], True, ["root cause"]),
        (3, "at", [], False, []),
        (4, "eights", [], False, ["jidoka", "root cause"]),
    ]
    assert solution.assessment.warnings == ["No action is proposed for these flagged rows: 'index', 'over'."]
    assert judged(instance, high_severity_first=True).report.modes[0].id == "index"


def test_a_priority_table_becomes_the_objective_and_orders_the_worklist():
    solution = judged(sheet({"l": (7, 10, 5), "m": (2, 2, 6), "h": (8, 3, 1)}, priority_rules=RULES))
    assert [(row.id, row.priority) for row in solution.report.modes] == [("h", "H"), ("m", "M"), ("l", "L")]
    assert [(row.name, row.value) for row in solution.assessment.objectives] == [
        ("high_priority_rows", 1),
        ("medium_priority_rows", 1),
        ("total_rpn", 398),
        ("cost", 0),
    ]


def test_each_rule_names_its_actions():
    usages = [{"action_id": "c", "budget_id": "hours", "amount": 8}]
    pins = [{"action_id": "b", "funded": True}, {"action_id": "c", "funded": False}]
    instance = three_actions(budgets=[{"id": "hours", "limit": 7.5}], usages=usages, pins=pins)
    instance.actions[0].required_ids.append("b")
    instance.actions[2].excluded_ids.append("a")
    assert [(row.rule, row.ids, row.amount) for row in judged(instance, "ac", budget=3).assessment.violations] == [
        ("budget", ["a", "c"], 2),
        ("budget", ["hours", "c"], 0.5),
        ("requires", ["a", "b"], 1),
        ("excludes", ["a", "c"], 1),
        ("pin", ["b"], 1),
        ("pin", ["c"], 1),
    ]


def test_decimal_costs_that_add_up_to_the_budget_keep_it():
    instance = sheet({"m": (5, 4, 6)}, {"a": (0.1, {"m": (4, 4, 6)}), "b": (0.2, {"m": (5, 3, 6)})})
    assert judged(instance, "ab", budget=0.3).assessment.feasible
    assert not judged(instance, "ab", budget=0.2999).assessment.feasible


def test_an_action_without_a_cost_is_named_where_a_budget_limits_the_others():
    instance = sheet({"m": (5, 4, 4)}, {"a": (0, {"m": (None, 3, None)}), "b": (2, {"m": (None, None, 3)})})
    (notice,) = judged(instance, "ab", budget=5).assessment.notices
    assert (notice.code, notice.ids) == ("action_free", ["a"])


def test_a_conflict_names_the_pin_behind_it():
    instance = three_actions(pins=[{"action_id": "a", "funded": True}, {"action_id": "c", "funded": False}])
    instance.actions[0].required_ids.append("b")
    assert not conflicts(PROBLEM.read(instance, api.Goal()))
    instance.actions[1].required_ids.append("c")
    assert [row.ids for row in conflicts(PROBLEM.read(instance, api.Goal()))] == [["a"], ["c"]]


def test_expected_loss_and_the_check_of_occurrence_against_records():
    scales = [{"rating": at, "failure_rate": at / 100, "escape_probability": at / 10} for at in range(1, 11)]
    instance = three_actions(scales=scales, unit_count=5000)
    instance.modes[0].escape_cost, instance.modes[0].recorded_rate = 20, 0.05
    solution = judged(instance, "b", objective="OBJECTIVE_EXPECTED_LOSS")
    assert (solution.report.before.expected_loss, solution.assessment.objectives[0].value) == (2400, 1200)
    assert "More failures are on record" in solution.assessment.warnings[0]


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (RULES[:3], "instance.priority_rules: leave 350 of the 1,000 triples out, first S = 1, O = 1, D = 1"),
        ([*RULES, {"min_severity": 10, "priority": "H"}], "[4]: overlaps rule 2 of the table at S = 10, O = 1, D = 1"),
        ([{"priority": "urgent"}], "'urgent' is not one of 'H', 'M', 'L'"),
        ([{"min_detection": 5, "max_detection": 4, "priority": "H"}], "max_detection: must be 5 or more"),
    ],
)
def test_a_faulty_priority_table_is_refused(rules, message):
    assert message in fault(three_actions(priority_rules=rules))


def test_other_refusals():
    assert "severity: must be at most 10" in fault(sheet({"m": (11, 1, 1)}))
    assert "needs a new severity" in fault(sheet({"m": (1, 1, 1)}, {"a": (1, {"m": (None,) * 3})}))
    assert "priority needs" in fault(three_actions(), objective="OBJECTIVE_PRIORITY")
    assert "expected_loss needs" in fault(three_actions(), objective="OBJECTIVE_EXPECTED_LOSS")
    assert "at most 24 actions" in fault(stored_worksheet("synthetic-200"), method="METHOD_ENUMERATION")
    instance = three_actions()
    instance.actions[0].required_ids.append("z")
    assert "required_ids: there is no action 'z'" in fault(instance)
