"""Spoiled requests for every RPC of a problem. Each must get an answer without a NaN, or INVALID_ARGUMENT."""

import math
from collections import Counter
from dataclasses import dataclass, field

import grpc
import numpy as np
from google.protobuf.message_factory import GetMessageClass
from hypothesis import strategies as st

from plantopt import Client
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.problem import request_for
from plantopt.tensors import from_tensor, to_tensor
from tests.contract.cases import cases_of
from tests.contract.messages import methods_of
from tests.fuzz.mutations import for_each, spoiled
from tests.servers import wait_until

# Far above any time limit here; a first Score may have to compile.
_HANG_SECONDS = 60
# Fewer than the places for Solves on a server with one core.
_CALLS_BETWEEN_PAUSES = 14


@dataclass
class Findings:
    outcomes: Counter = field(default_factory=Counter)
    # (what went wrong, the RPC's name, the request)
    failures: list = field(default_factory=list)


def fuzz_calls(server, problem, count, seed, seconds, quick=False):
    """`seconds` is the time limit of each call that has one. A `quick` run starts from fewer good requests."""
    findings, good = Findings(), _good_requests(server, problem, seconds, quick)
    with server.channel() as channel:

        def send(call):
            rpc, request = call
            outcome = _outcome(channel, problem.rpc(rpc), request)
            if "before the request had been read" in outcome:
                # That depends on the machine's speed. Without the time limit, reading must come to a verdict.
                request.options.validate_only = True
                outcome = _outcome(channel, problem.rpc(rpc), request)
            findings.outcomes[outcome if outcome in ("answer", "refused") else "failed"] += 1
            if outcome not in ("answer", "refused"):
                findings.failures.append((outcome, rpc, request))
            # On a slow machine, threads that outlast their replies could otherwise take every place.
            if findings.outcomes.total() % _CALLS_BETWEEN_PAUSES == 0:
                _wait_until_idle(server)

        @st.composite
        def calls(draw):
            random = draw(st.randoms(use_true_random=True))
            # A seed of its own for each, or Hypothesis would run out of different examples.
            draw(st.integers())
            rpc = random.choice(["Solve"] * len(good) + list(good))
            return rpc, draw(spoiled(random.choice(good[rpc])))

        for_each(calls(), count, seed, send)
    # A method that runs on after its reply is a hang too.
    _wait_until_idle(server)
    return findings


def _wait_until_idle(server):
    wait_until(lambda: server.metric("plantopt_requests_running") == 0, _HANG_SECONDS)


def _good_requests(server, problem, seconds, quick):
    cases, random = cases_of(problem.name), np.random.default_rng(0)
    good = {"Solve": [], "Evaluate": [], "Score": []}
    examples = [example.request() for example in problem.examples.values()]
    bases = [cases.smallest(), cases.pinned(), cases.infeasible(), *map(cases.typical, range(6))]
    bases += [example for example in examples if example.ByteSize() < 20_000]
    with Client(server.address) as client:
        for base in [cases.typical(0)] if quick else bases:
            plan = client.solve(problem, base, time_limit=_HANG_SECONDS, step_limit=1).plan
            for method in [0, 0, 0, *methods_of(problem).values()]:
                good["Solve"].append(request := type(base).FromString(base.SerializeToString()))
                request.goal.method = method
                if plan is not None and random.random() < 0.3:
                    request.initial_plan.CopyFrom(plan)
            if plan is not None:
                good["Evaluate"].append(request_for(problem.rpc("Evaluate"), base))
                good["Evaluate"][-1].plans.append(plan)
    for rpc in ("Score", "Evaluate"):
        for base in map(cases.typical, range(2)):
            good[rpc].append(request_for(problem.rpc(rpc), base))
            to_tensor(cases.genomes(base, random, 3), into=good[rpc][-1].population)
    for rpc in problem.rpcs:
        good[rpc] = [example.request() for example in problem.examples_of(rpc).values()]
        if problem.shares_instance(rpc):
            good[rpc] += [request_for(problem.rpc(rpc), cases.typical(variant)) for variant in range(2)]
    for request in (request for requests in good.values() for request in requests if hasattr(request, "options")):
        request.options.time_limit.FromMilliseconds(round(1000 * seconds))
    return good


def _outcome(channel, method, request):
    path, parse = (
        f"/{method.containing_service.full_name}/{method.name}",
        GetMessageClass(method.output_type).FromString,
    )
    try:
        response = channel.unary_unary(path, None, parse)(request.SerializeToString(), timeout=_HANG_SECONDS)
    except grpc.RpcError as failure:
        return (
            "refused" if failure.code() == grpc.StatusCode.INVALID_ARGUMENT else f"{failure.code()} {failure.details()}"
        )
    summary = getattr(response, "summary", None)
    if isinstance(summary, common.Summary) and any(" failed" in warning for warning in summary.warnings):
        return f"a fault: {summary.warnings[-1]}"
    return next((f"NaN in {name}" for name in _not_numbers(response)), "answer")


def _not_numbers(message):
    if isinstance(message, common.Tensor):
        return ["a tensor"] if np.isnan(from_tensor(message)).any() else []
    found = []
    for column, value in message.ListFields():
        for each in value if column.is_repeated else [value]:
            if column.message_type:
                found += _not_numbers(each)
            elif isinstance(each, float) and math.isnan(each):
                found.append(column.full_name)
    return found
