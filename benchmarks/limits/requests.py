"""The requests to send: each problem's own from tests/problems/<name>/costly.py, and those that fit any problem."""

import contextlib
import importlib
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import grpc
import numpy as np
from google.protobuf.descriptor import MethodDescriptor
from google.protobuf.message_factory import GetMessageClass

from plantopt.api.jobs.v1 import jobs_pb2
from plantopt.fields import max_rows
from plantopt.problem import request_for
from plantopt.problems import PROBLEMS
from plantopt.tensors import narrowed, to_tensor
from plantopt_kernels.registry import all_problems
from plantopt_kernels.validation import InvalidInput
from tests.contract.cases import cases_of
from tests.wires import NEWER_FIELD, empty_rows

# The limits as docs/limits.md states them.
REQUEST_BYTES, SCORE_ROWS, EVALUATE_ROWS = 256 * 2**20, 4_000_000, 1000
CREATE_JOB = jobs_pb2.DESCRIPTOR.services_by_name["JobService"].methods_by_name["CreateJob"]
GZIP = grpc.Compression.Gzip


class Case(NamedTuple):
    problem: str
    rpc: MethodDescriptor
    what: str
    # Gives a message or bytes; or a list of them, which are sent in turn and share one row of the table.
    build: Callable
    is_legal: bool = True
    compression: grpc.Compression | None = None
    # So many other calls are open meanwhile, and send no message.
    silent_calls: int = 0

    @property
    def label(self):
        return f"{self.problem} {self.rpc.name}: {self.what}"


def costly(name):
    return importlib.import_module(f"tests.problems.{name.replace('-', '_')}.costly")


def for_problem(problem):
    own, case = costly(problem.name), partial(Case, problem.name)
    for rpc in problem.service.methods:
        # The instance's tables are the same in every RPC that has it.
        if rpc.name not in ("StreamSolve", "Score") and (tables := list(_limited_tables(rpc))):
            yield case(rpc, f"one row too many, in each table ({len(tables)})", partial(_past, rpc, tables), False)
    for builders, is_legal in ((own.past_limits(), False), (own.costliest(), True)):
        for name, build in builders.items():
            rpc, _, what = name.partition("/")
            yield case(problem.rpc(rpc), what, build, is_legal)
    large, small = cache(lambda: own.scaled(10)), partial(cases_of(problem.name).typical, 0)
    for rpc, what, base, rows in (
        ("Evaluate", "most genomes", small, EVALUATE_ROWS),
        ("Score", "most genomes", small, SCORE_ROWS),
        ("Score", "ten times the usual size", large, 4096),
    ):
        yield case(problem.rpc(rpc), what, partial(_population, problem, rpc, base, rows))


def for_server():
    problem = PROBLEMS["distributed-scheduling"]
    solve, evaluate, score = map(problem.rpc, ("Solve", "Evaluate", "Score"))
    small, case = cases_of(problem.name).smallest, partial(Case, "server")

    def empty(rpc, path, megabytes):
        return lambda: empty_rows(GetMessageClass(rpc.input_type), path, megabytes * 2**19)

    def job(build):
        name = solve.input_type.full_name
        return lambda: jobs_pb2.CreateJobRequest(request={"type_url": f"type.googleapis.com/{name}", "value": build()})

    def large():
        request = costly(problem.name).scaled(10)
        request.options.validate_only = True
        return request.SerializeToString()

    def many_plans():
        return empty_rows(GetMessageClass(evaluate.input_type), "plans.operations", 16_000) * EVALUATE_ROWS

    yield case(solve, "32 MB of empty rows", empty(solve, "instance.jobs", 32), False)
    yield case(solve, "32 MB of empty rows, gzip", empty(solve, "instance.jobs", 32), False, GZIP)
    yield case(score, "32 MB of empty rows, gzip", _with_a_genome(empty(score, "instance.jobs", 32)), False, GZIP)
    yield case(evaluate, "32 MB of empty rows in a plan", empty(evaluate, "plans.operations", 32), False, GZIP)
    yield case(evaluate, "32 MB of empty rows in 1,000 plans", many_plans, False, GZIP)
    yield case(CREATE_JOB, "32 MB of empty rows, gzip", job(empty(solve, "instance.jobs", 32)), False, GZIP)
    yield case(solve, "an unknown field", lambda: large() + NEWER_FIELD, False)
    yield case(evaluate, "one genome too many", lambda: _population(problem, "Evaluate", small, 1001), False)
    yield case(score, "one genome too many", lambda: _population(problem, "Score", small, SCORE_ROWS + 1), False)
    yield case(solve, "255 MB of empty rows, gzip", empty(solve, "instance.jobs", 255), False, GZIP)
    yield case(solve, "one byte too many, gzip", lambda: bytes(REQUEST_BYTES + 1), False, GZIP)
    yield case(solve, "one byte too many", lambda: bytes(REQUEST_BYTES + 1), False)
    yield case(solve, "255 MB of empty rows", empty(solve, "instance.jobs", 255), False)
    yield case(solve, "beside 1,000 calls that send nothing", large, silent_calls=1000)
    yield case(problem.rpc("StreamSolve"), "ten times the usual size", partial(costly(problem.name).scaled, 10))
    yield case(CREATE_JOB, "ten times the usual size", job(large))


def _limited_tables(rpc, message_type=None, path=""):
    for field in (message_type or rpc.input_type).fields:
        if field.message_type and (path or rpc.name == "Solve" or field.name not in ("instance", "goal")):
            if most := max_rows(field):
                yield path + field.name, most
            yield from _limited_tables(rpc, field.message_type, f"{path}{field.name}.")


def _past(rpc, tables):
    return [empty_rows(GetMessageClass(rpc.input_type), path, most + 1) for path, most in tables]


def _with_a_genome(build):
    kind = GetMessageClass(PROBLEMS["distributed-scheduling"].rpc("Score").input_type)
    return lambda: build() + kind(population=to_tensor([[0]])).SerializeToString()


def _genomes(name, request):
    """Valid ones. The test cases' own are for their own instances, so others are made from the genes' ranges."""
    instance = request.instance
    if name == "distributed-scheduling":
        numbers = {job.id: number for number, job in enumerate(instance.jobs)}
        return [[numbers[row.job_id] for row in instance.operations] + [0] * len(instance.operations)]
    (problem,) = all_problems([name])
    encoding = problem.encode(problem.read(instance, request.goal))
    with contextlib.suppress(InvalidInput, LookupError, ValueError):
        encoding.check_shape(genomes := cases_of(name).genomes(request, np.random.default_rng(0), 4))
        return genomes
    genome, start = encoding.least.copy(), 0
    for length, _ in encoding.segments:
        # A segment with this range may have to be a permutation.
        if (encoding.most[start : start + length] == length - 1).all():
            genome[start : start + length] = range(length)
        start += length
    return [genome]


def _population(problem, rpc, build_base, rows):
    """So many rows, or as many as a request holds."""
    base = build_base()
    request = request_for(problem.rpc(rpc), base)
    genomes = narrowed(_genomes(problem.name, base))
    rows = min(rows, (REQUEST_BYTES - request.ByteSize() - 100) // genomes[0].nbytes)
    to_tensor(np.tile(genomes, (-(-rows // len(genomes)), 1))[:rows], into=request.population)
    return request
