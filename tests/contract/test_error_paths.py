"""Callers map an error to a cell by its path, so these stay as release 0.1 gave them."""

import pytest

from plantopt_kernels.registry import all_problems
from plantopt_kernels.validation import InvalidInput
from tests.contract.cases import cases_of


def faults_of(name, request):
    (served,) = all_problems([name])
    with pytest.raises(InvalidInput) as raised:
        served.read(request.instance, request.goal)
    return [fault.path for fault in raised.value.faults]


def test_missing_responses_are_blamed_and_not_the_rows_that_name_them():
    request = cases_of("machining").smallest()
    request.instance.models.formulas.add(response_id="gone")
    last = len(request.instance.models.formulas) - 1
    assert faults_of("machining", request) == [f"instance.models.formulas[{last}].response_id"]
    request.instance.ClearField("responses")
    assert faults_of("machining", request) == ["instance.responses"]


def test_missing_parts_are_blamed_and_not_their_precedences():
    request = cases_of("turret-punch").smallest()
    tool_id = request.instance.tools[0].id
    request.instance.precedences.add(part_id="gone", before_tool_id=tool_id, after_tool_id=tool_id)
    assert faults_of("turret-punch", request) == ["instance.precedences[0].part_id"]
    request.instance.ClearField("parts")
    assert faults_of("turret-punch", request) == ["instance.parts"]


def test_a_blank_owned_process_is_named_by_its_place():
    request = cases_of("process-selection").smallest()
    request.instance.owned_processes[:] = ["laser", " "]
    assert faults_of("process-selection", request) == ["instance.owned_processes[1]"]
