"""One idea has one name and one shape in every package, as docs/calling.md promises."""

import re
from pathlib import Path

from plantopt.tables.field_docs import doc_of
from tests.contract.messages import is_a_problems_own

DOCS = Path(__file__).parents[2] / "docs"
ENVELOPES = {
    "SolveRequest": ["instance", "options", "initial_plan", "goal"],
    "SolveResponse": ["summary", "solutions"],
    "EvaluateRequest": ["instance", "goal", "plans", "population"],
    "EvaluateResponse": ["solutions"],
    "ScoreRequest": ["instance", "goal", "population"],
    "ScoreResponse": ["objectives", "violations", "objective_names"],
    "Solution": ["plan", "assessment", "report"],
}
# Wherever such a field is, it has this type.
TYPES = {
    "pins": "repeated message",
    "moves": "repeated Move",
    "max_move_count": "optional int32",
    "time_origin": "Timestamp",
    "time_zone": "string",
    "time_unit": "TimeUnit",
    "options": "SolveOptions",
    "conflicts": "repeated Violation",
    "warnings": "repeated string",
}
_SCALARS = {1: "double", 3: "int64", 5: "int32", 8: "bool", 9: "string"}


def fields_of(problem):
    files = filter(is_a_problems_own, [problem.service.file, *problem.service.file.dependencies])
    return [field for file in files for message in file.message_types_by_name.values() for field in message.fields]


def part(problem, name):
    return problem.solve_request.DESCRIPTOR.fields_by_name[name].message_type


def test_the_standard_messages_have_the_same_fields_under_the_same_numbers(problem):
    for name, wanted in ENVELOPES.items():
        fields = problem.service.file.message_types_by_name[name].fields
        assert [(field.number, field.name) for field in fields[: len(wanted)]] == list(enumerate(wanted, 1))


def test_a_shared_name_has_one_type(problem):
    for field in fields_of(problem):
        if wanted := TYPES.get(field.name):
            named = field.message_type or field.enum_type
            kind = "message" if field.name == "pins" else named.name if named else _SCALARS[field.type]
            is_optional = field.has_presence and not field.message_type
            assert "repeated " * field.is_repeated + "optional " * is_optional + kind == wanted, field.full_name


def test_a_goal_opens_with_what_to_seek_and_how_and_holds_the_terms_of_a_change(problem):
    goal, instance = (list(part(problem, name).fields_by_name) for name in ("goal", "instance"))
    assert goal[goal[0] in ("objective", "objectives")] == "method"
    assert not {"max_move_count", "move_cost", "delay_cost"} & set(instance)
    assert ("time_origin" in instance) == ("time_zone" in instance) and "name" in instance


def test_todays_plan_is_named_after_the_plans_own_table(problem):
    today = {name.removeprefix("current_") for name in part(problem, "instance").fields_by_name if "current_" in name}
    assert today <= set(part(problem, "initial_plan").fields_by_name)


def test_a_fixed_unit_of_time_is_in_the_name_and_names_have_one_spelling(problem):
    for field in fields_of(problem):
        if (unit := doc_of(field).unit) in ("seconds", "minutes", "days") and not field.message_type:
            assert unit in field.name or field.name.endswith("_count"), field.full_name
        assert not re.search("ised|ysed|isation|centre|penalty", field.name), field.full_name


def test_the_docs_name_every_rule(problem, cases):
    pages = [DOCS / "problems" / f"{problem.name}.md"]
    pages += [DOCS / name for name in ("replanning.md", "response-study.md") if name in pages[0].read_text()]
    named = {word for page in pages for word in re.findall(r"`(\w+)`", page.read_text())}
    assert not set(cases.rules) - named
