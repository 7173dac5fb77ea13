"""No field is accepted and then ignored: for each, some other value changes an answer or a check.

A refusal of the changed value itself shows nothing, since a reader may check a field and then forget it.
"""

import re
from contextlib import suppress
from functools import cache, partial
from itertools import zip_longest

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
_FOR_SHOW = {"name", "source", "time_origin", "time_zone", "unit", "length_unit", "weight_unit", "chosen"}
_FOR_SEARCH = {"method", "paper", "parameter_set", "population_size", "generation_count", "min_difference"}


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

    def solved(self, request, step_limit):
        name = request.goal.DESCRIPTOR.fields_by_name["method"].enum_type.values_by_number[request.goal.method].name
        method = name.removeprefix("METHOD_").lower().replace("_", "-")
        method = method if request.goal.method else next(iter(self.served.methods))
        return solve_directly(self._resources, self.served, request, method, step_limit=step_limit)

    def verdict(self, request):
        solution = self.served.check(self.served.read(request.instance, request.goal), request.initial_plan)
        return solution.assessment, solution.report

    def search(self, request, step_limit=4):
        request = type(request)(instance=request.instance, goal=request.goal, options={"max_solution_count": 3})
        response = self.solved(request, step_limit)
        return list(response.solutions), response.summary.evaluation_count

    def long_search(self, request):
        """Far enough for a second generation."""
        return self.search(request, 60)

    def _result(self, request):
        solution = self.served.check(self.served.read(request.instance, request.goal), request.initial_plan)
        return Result(self.problem, request, self.problem.solve_response(solutions=[solution]))

    def shown(self, request):
        result = self._result(request)
        return result.solutions[0], str(result)

    def picture(self, request):
        return picture_bytes(self._result(request).figure(), ".svg")

    def answer(self, rpc, request, *, shown=False):
        if hasattr(request, "options"):
            request.options.step_limit = 4
        response = self.served.extra_rpcs[rpc](request, bare_run(self._resources, step_limit=4))
        if hasattr(response, "summary"):
            response.summary.ClearField("progress")
            response.summary.ClearField("solve_time")
        answer = Answer(self.problem, rpc, request, response)
        return (
            (response, str(answer), picture_bytes(answer.figure(), ".svg")) if shown and answer.drawable else response
        )


def matters(path, bases, observe, before):
    own = ".".join(field.name for field in path)
    # All bases in step, since a field that one request cannot show is often plain in the next.
    for tries in zip_longest(*(variations(base, path) for base in bases)):
        for number, changed in enumerate(tries):
            if changed is None or before(observe, number) is None:
                continue
            try:
                if observe(changed) != before(observe, number):
                    return True
            except InvalidInput as refusal:
                # Another field has lost what it refers to, or now clashes with this one.
                places = [re.sub(r"\[\d+\]", "", each.path) for each in refusal.faults]
                if path[-1].type != path[-1].TYPE_DOUBLE and not any(own.endswith(place) for place in places):
                    return True
    return False


def ignored(paths, bases, observers_of):
    @cache
    def before(observe, number):
        """None for a request that this RPC refuses as it is."""
        with suppress(InvalidInput):
            return observe(bases[number])

    return [path for path in paths if not any(matters(path, bases, each, before) for each in observers_of(path))]


def ignored_by_solve(probe):
    bases = probe.bases("Solve")
    for request in bases:
        if not request.HasField("initial_plan"):
            request.initial_plan.CopyFrom(probe.solved(request, step_limit=1).solutions[0].plan)

    def observers_of(path):
        if path[0].name == "goal":
            return (probe.search, probe.long_search) if path[1].name in _FOR_SEARCH else (probe.verdict, probe.search)
        return (probe.shown, probe.picture) if path[-1].name in _FOR_SHOW else (probe.verdict,)

    return ignored(
        leaves(probe.problem.solve_request.DESCRIPTOR, [common.SolveOptions.DESCRIPTOR]), bases, observers_of
    )


def test_every_field_of_every_request_matters(problem, cases, resources):
    probe = Probe(problem, cases, resources)
    idle = ignored_by_solve(probe)
    # The other RPCs share many messages with Solve, and may be the ones that use a field of those.
    tried = {path[-1] for path in leaves(problem.solve_request.DESCRIPTOR)} - {path[-1] for path in idle}
    for rpc in problem.rpcs:
        observers = [partial(probe.answer, rpc, shown=shown) for shown in (False, True)]
        paths = [
            path
            for path in leaves(problem.rpc(rpc).input_type, [common.SolveOptions.DESCRIPTOR])
            if path[-1] not in tried
        ]
        unused = ignored(paths, probe.bases(rpc), lambda path, each=observers: [each[path[-1].name in _FOR_SHOW]])
        tried |= (used := {path[-1] for path in paths if path not in unused})
        idle = [path for path in idle + unused if path[-1] not in used]
    names = sorted({".".join(field.name for field in path) for path in idle})
    assert not names, names


def test_other_rpcs_refuse_the_options_that_they_cannot_heed(client, problem):
    for method in problem.service.methods:
        if "Solve" not in method.name and "options" in method.input_type.fields_by_name:
            options = {"max_solution_count": 2, "validate_only": True}
            with pytest.raises(InvalidInputError) as refusal:
                client.call(problem, method.name, GetMessageClass(method.input_type)(options=options))
            refused = [error.path.removeprefix("options.") for error in refusal.value.errors]
            assert refused == (list(options) if method.name == "Evaluate" else ["max_solution_count"])


def test_other_rpcs_can_check_a_request_without_answering_it(client, problem):
    remarks = {"warnings", "notices", "summary", "notice", "objective"}
    for rpc in problem.rpcs:
        request = next(iter(problem.examples_of(rpc).values())).request()
        if hasattr(request, "options"):
            request.options.validate_only = True
            response = client.call(problem, rpc, request)
            assert {field.name for field, _ in response.ListFields()} <= remarks
