"""Records and queries as a process planner types them."""

import pytest

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.process_selection.v1 import process_selection_pb2 as api
from plantopt.problems.process_selection import PROBLEM as CLIENT
from plantopt_kernels.problems.process_selection.definition import PROBLEM
from plantopt_kernels.problems.process_selection.spelling import name_key
from plantopt_kernels.validation import InvalidInput
from tests.direct import solve_directly
from tests.problems.own_files import codes, refusal_of, request_from, with_column
from tests.problems.process_selection.shops import brute_force, plain_rankings, random_shop, shop

RECORDS = {
    "attributes": "id,unit,better / Ra,um,lower",
    "cases": "id,process,material,shape,Ra / J1,EDM,Tool steel,hole,3 / J2,Laser,tool-steel,Hole,1",
    "queries": "id,material,shape / Q,Tool steel,hole",
    "requirements": "query,attribute,max / Q,Ra,2",
}


def solved(resources, request):
    return solve_directly(resources, PROBLEM, request, "exact", step_limit=50)


def chosen(answer):
    return [choice.case_id for choice in answer.solutions[0].plan.choices]


@pytest.mark.parametrize(
    "sheets",
    [{}, {"queries": "id,material,shape / Q,TOOL STEEL,HOLE"}, {"settings": "setting,value / owned_processes,laser"}],
)
def test_a_case_is_found_however_its_names_are_typed(resources, tmp_path, sheets):
    answer = solved(resources, request_from(CLIENT, tmp_path, **RECORDS | sheets))
    assert (answer.summary.status, chosen(answer)) == (common.STATUS_OPTIMAL, ["J2"])
    assert set(codes(answer.summary)) == {"spellings_merged"}


def test_a_column_of_notes_changes_no_score_and_a_word_is_no_number(resources, tmp_path):
    plain = solved(resources, request_from(CLIENT, tmp_path, **RECORDS)).solutions[0]
    noted = RECORDS | {"cases": with_column(RECORDS["cases"], "Notes", "rush job")}
    assert solved(resources, request_from(CLIENT, tmp_path, **noted)).solutions[0].assessment == plain.assessment
    with pytest.raises(InvalidInput, match="needs a number, not 'inf'"):
        solved(resources, request_from(CLIENT, tmp_path, **RECORDS | {"cases": RECORDS["cases"][:-1] + "inf"}))


def test_names_that_mean_different_things_stay_apart():
    assert name_key("Al 6061") == name_key("AL-6061") == name_key("al6061")
    assert len({name_key(name) for name in ("M1.6", "M16", "M1-6", "A", "A-", "A+", "5", "-5")}) == 8


def test_words_match_in_any_letter_case(resources):
    measures = {"finish": {"measure": "MEASURE_SYMBOLIC"}, "axes": {"measure": "MEASURE_SET"}}
    asked = {"finish": {"text": "matt", "hard": True}, "axes": {"text": "x|y", "hard": True}}
    instance = shop({"a X": {"finish": "Matt", "axes": "Y|X"}}, asked, measures)
    assert solved(resources, api.SolveRequest(instance=instance)).solutions[0].report.selections[0].score == 1


def test_a_value_on_its_limit_meets_it_whatever_a_formula_left(resources):
    for value, status in ((0.1 + 0.2, common.STATUS_OPTIMAL), (0.3000001, common.STATUS_INFEASIBLE)):
        instance = shop({"a X": {"gap": value}}, {"gap": {"high": 0.3, "hard": True}})
        assert solved(resources, api.SolveRequest(instance=instance)).summary.status == status


def test_a_choice_that_misses_a_requirement_says_so_and_a_mandatory_one_rules_it_out(resources, tmp_path):
    wish = "query,attribute,max / Q,Ra,0.5"
    answer = solved(resources, request_from(CLIENT, tmp_path, **RECORDS | {"requirements": wish}))
    assert next(iter(codes(answer.summary).items())) == ("requirement_unmet", ["Q"])
    must = RECORDS | {"requirements": with_column(wish, "Mandatory", "yes")}
    assert solved(resources, request_from(CLIENT, tmp_path, **must)).summary.status == common.STATUS_INFEASIBLE


@pytest.mark.parametrize(
    ("sheet", "header", "pointer"),
    [
        ("attributes", "Weight", "requirements"),
        ("queries", "Tolerance (mm)", "requirements"),
        ("queries", "Process", "pins"),
        ("requirements", "Unit", "attributes"),
        ("requirements", "Target", "low and high"),
        ("requirements", "Priority", "weight"),
    ],
)
def test_a_column_that_states_a_rule_is_refused_with_a_pointer(tmp_path, sheet, header, pointer):
    assert pointer in refusal_of(CLIENT, tmp_path, **RECORDS | {sheet: with_column(RECORDS[sheet], header, 1)})


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("scale", [1e-13, 1e-3, 1e9])
def test_no_answer_depends_on_the_size_of_a_unit(resources, seed, scale):
    instance = random_shop(seed, 80, 4, 4)
    score, _, _, picks = brute_force(plain_rankings(instance), 3)
    for row in instance.values:
        row.value *= scale
    for row in instance.requirements:
        row.low, row.high = row.low * scale, row.high * scale
    answer = solved(resources, api.SolveRequest(instance=instance, goal={"max_process_count": 3}))
    assert chosen(answer) == [pick[2] for pick in picks]
    assert answer.solutions[0].assessment.objectives[0].value == pytest.approx(score)
