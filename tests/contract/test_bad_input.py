"""Bad input gives INVALID_ARGUMENT with the path of the field."""

import copy
import math
import re

import numpy as np
import pytest

from plantopt import InvalidInputError
from plantopt.fields import rules_of
from plantopt.tables.field_docs import doc_of
from tests.contract.messages import is_a_problems_own, tables, with_each_field_set


def refused_paths(call, *arguments, **options):
    with pytest.raises(InvalidInputError) as refusal:
        call(*arguments, **options)
    assert all(error.message for error in refusal.value.errors)
    return [error.path for error in refusal.value.errors]


def assert_each_refused(client, problem, changes):
    changes = list(changes)
    assert changes
    for path, request in changes:
        assert path in refused_paths(client.solve, problem, request, validate_only=True)


def in_instance_and_goal(request, wanted, value):
    for root in ("instance", "goal"):
        yield from with_each_field_set(request, root, wanted, value)


def is_number(field):
    return field.type in (field.TYPE_DOUBLE, field.TYPE_FLOAT, field.TYPE_INT32, field.TYPE_INT64)


@pytest.mark.parametrize("value", [math.nan, math.inf, 1e300])
def test_a_number_that_is_not_finite_or_is_absurd(client, problem, cases, value):
    changes = in_instance_and_goal(cases.typical(0), lambda _, field: field.type == field.TYPE_DOUBLE, value)
    assert_each_refused(client, problem, changes)


def test_a_negative_number_where_the_contract_allows_none(client, problem, cases):
    def never_negative(_, field):
        return is_number(field) and re.match(r"(above )?[0-9]", doc_of(field).range)

    assert_each_refused(client, problem, in_instance_and_goal(cases.typical(0), never_negative, -1))


def test_an_unknown_enum_value(client, problem, cases):
    assert_each_refused(client, problem, in_instance_and_goal(cases.typical(0), lambda _, field: field.enum_type, 999))


def test_an_unknown_id(client, problem, cases):
    def refers(path, field):
        table = path.rpartition(".")[2].partition("[")[0]
        return field.name.endswith("_id") and f"{table}.{field.name}" not in cases.free_ids

    request = cases.typical(0)
    assert_each_refused(client, problem, with_each_field_set(request, "instance", refers, "no such id"))

    request.initial_plan.CopyFrom(client.solve(problem, request, step_limit=1, time_limit=200).plan)
    changes = list(with_each_field_set(request, "initial_plan", refers, "no such id"))
    assert changes
    for path, changed in changes:
        paths = refused_paths(client.evaluate, problem, request, changed.initial_plan)
        assert path.replace("initial_plan", "plans[0]") in paths


def test_a_repeated_or_empty_id(client, problem, cases):
    request = cases.typical(0)
    changes = list(with_each_field_set(request, "instance", lambda _, field: field.name == "id", ""))
    for name, rows in tables(request.instance):
        if hasattr(rows[0], "id"):
            changed = copy.deepcopy(request)
            getattr(changed.instance, name).append(rows[0])
            changes.append((f"instance.{name}[{len(rows)}].id", changed))
    assert_each_refused(client, problem, changes)


def test_an_empty_or_oversize_instance(client, problem, cases):
    assert all(path.startswith("instance") for path in refused_paths(client.solve, problem, problem.solve_request()))
    request, path = cases.oversize()
    assert path in refused_paths(client.solve, problem, request)


@pytest.mark.parametrize(
    ("option", "value"),
    [("time_limit", -1), ("time_limit", 1e6), ("seed", -1), ("step_limit", -1), ("target_gap", math.nan)],
)
def test_a_bad_option(client, problem, cases, option, value):
    assert refused_paths(client.solve, problem, cases.typical(0), **{option: value}) == [f"options.{option}"]


def test_a_bad_population(client, problem, cases):
    request = cases.typical(0)
    genomes = cases.genomes(request, np.random.default_rng(0), 3)
    wide = genomes.astype(float if genomes.dtype.kind == "f" else np.int64)
    bad = [genomes[:, 1:], genomes[0]]
    for value in (math.nan, math.inf) if wide.dtype.kind == "f" else (-2, 2**32):
        bad.append(wide.copy())
        bad[-1][2, -1] = value
    for population in bad:
        assert refused_paths(client.score, problem, request, population)[0].startswith("population")
        assert refused_paths(client.evaluate, problem, request, population=population)[0].startswith("population")


def test_every_field_has_a_meaning_and_keeps_its_rules_in_its_options(problem):
    files = filter(is_a_problems_own, [problem.service.file, *problem.service.file.dependencies])
    messages = [message for file in files for message in file.message_types_by_name.values()]
    fields = [field for message in messages for field in message.fields if field.is_repeated and field.message_type]
    row_types = {field.name: field.message_type for field in fields if "id" in field.message_type.fields_by_name}
    for message in messages:
        for field in message.fields:
            meaning, rules = doc_of(field).meaning, rules_of(field)
            assert meaning and not re.search(r"Unit:|Range:|Default:|Required\.", meaning), field.full_name
            if rules.refers_to:
                assert rules.refers_to in row_types, field.full_name
