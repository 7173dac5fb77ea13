"""No field is accepted and then ignored: for each, some other value changes an answer or a check.

A refusal of the changed value itself shows nothing, since a reader may check a field and then forget it.
"""

import re
from functools import cache

import pytest
from google.protobuf.message_factory import GetMessageClass

from plantopt import Answer, InvalidInputError, Result
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.problem import request_for
from plantopt.report.picture import picture_bytes
from plantopt_kernels.registry import all_problems
from plantopt_kernels.validation import InvalidInput
from tests.contract.variations import leaves, variations
from tests.direct import bare_run, solve_directly

_SMALL_BYTES = 12_000
# These serve people, so they must change what is printed or drawn.
_FOR_SHOW = {"name", "time_origin", "time_zone", "length_unit"}


class Probe:
    def __init__(self, problem, cases, resources):
        self.problem, self._resources = problem, resources
        (self.served,) = all_problems([problem.name])
        self.requests = [*cases.others(), *map(cases.typical, (0, 1, 5, 2, 3))]
        self.requests += [each.request() for each in problem.examples.values()]

    def bases(self, rpc):
        """Small requests of one RPC."""
        method = self.problem.rpc(rpc)
        own = [each.request() for each in self.problem.declared(rpc).examples.values()]
        given = [each for each in (*self.requests, *own) if each.DESCRIPTOR is method.input_type]
        if not given:
            given = [
                request_for(method, each) for each in self.requests if isinstance(each, self.problem.solve_request)
            ]
        return [each for each in given if each.ByteSize() < _SMALL_BYTES] or given[:1]

    def solved(self, request):
        name = request.goal.DESCRIPTOR.fields_by_name["method"].enum_type.values_by_number[request.goal.method].name
        method = name.removeprefix("METHOD_").lower().replace("_", "-")
        method = method if request.goal.method else next(iter(self.served.methods))
        return solve_directly(self._resources, self.served, request, method, step_limit=4)

    def verdict(self, request):
        solution = self.served.check(self.served.read(request.instance, request.goal), request.initial_plan)
        return solution.assessment, solution.report

    def search(self, request):
        request = type(request)(instance=request.instance, goal=request.goal, options={"max_solution_count": 3})
        response = self.solved(request)
        return list(response.solutions), response.summary.evaluation_count

    def picture(self, request):
        solution = self.served.check(self.served.read(request.instance, request.goal), request.initial_plan)
        result = Result(self.problem, request, self.problem.solve_response(solutions=[solution]))
        return str(result), picture_bytes(result.figure(), ".svg")

    def answer(self, rpc, request, *, shown=False):
        response = self.served.extra_rpcs[rpc](request, bare_run(self._resources, step_limit=4))
        if hasattr(response, "summary"):
            response.summary.ClearField("progress")
            response.summary.ClearField("solve_time")
        answer = Answer(self.problem, rpc, request, response)
        return (
            (response, str(answer), picture_bytes(answer.figure(), ".svg")) if shown and answer.drawable else response
        )


def matters(path, bases, observe, before):
    field = path[-1]
    for number, base in enumerate(bases):
        for changed in variations(base, path):
            try:
                if observe(changed) != before(observe, number):
                    return True
            except InvalidInput as refusal:
                # Another row has lost what it refers to, or now clashes with this one.
                elsewhere = not any(re.search(rf"\b{field.name}(\[\d+\])?$", each.path) for each in refusal.faults)
                if elsewhere and field.type == field.TYPE_STRING:
                    return True
    return False


def ignored(paths, bases, observers_of):
    before = cache(lambda observe, number: observe(bases[number]))
    idle = [path for path in paths if not any(matters(path, bases, each, before) for each in observers_of(path))]
    return [".".join(field.name for field in path) for path in idle]


@pytest.fixture
def probe(problem, cases, resources):
    return Probe(problem, cases, resources)


def test_each_field_of_an_instance_a_goal_and_a_plan_matters(problem, probe):
    bases = probe.bases("Solve")
    for request in bases:
        if not request.HasField("initial_plan"):
            request.initial_plan.CopyFrom(probe.solved(request).solutions[0].plan)

    def observers_of(path):
        if len(path) == 2 and path[1].name in _FOR_SHOW:
            return probe.verdict, probe.picture
        return (probe.verdict, probe.search) if path[0].name == "goal" else (probe.verdict,)

    paths = leaves(problem.solve_request.DESCRIPTOR, skipped=[common.SolveOptions.DESCRIPTOR])
    assert not ignored(paths, bases, observers_of)


def test_each_field_of_the_other_rpcs_matters(problem, probe):
    parts = [field.message_type for field in problem.solve_request.DESCRIPTOR.fields]
    # The rows of an instance's tables have been tried there.
    parts += [
        field.message_type
        for field in parts[0].fields
        if field.message_type and "protobuf" not in field.message_type.full_name
    ]
    idle = {}
    for rpc in problem.rpcs:
        plain, shown = (
            lambda each, rpc=rpc, shown=shown: probe.answer(rpc, each, shown=shown) for shown in (False, True)
        )
        paths = leaves(problem.rpc(rpc).input_type, skipped=parts)
        idle[rpc] = ignored(
            paths, probe.bases(rpc), lambda path, p=plain, s=shown: [s if path[-1].name in _FOR_SHOW else p]
        )
    assert not any(idle.values()), idle


@pytest.mark.parametrize("option", [{"validate_only": True}, {"max_solution_count": 2}])
def test_other_rpcs_refuse_the_options_that_only_solve_heeds(client, problem, option):
    for method in problem.service.methods:
        if "Solve" not in method.name and "options" in method.input_type.fields_by_name:
            with pytest.raises(InvalidInputError) as refusal:
                client.call(problem, method.name, GetMessageClass(method.input_type)(options=option))
            assert [error.path for error in refusal.value.errors] == [f"options.{next(iter(option))}"]
