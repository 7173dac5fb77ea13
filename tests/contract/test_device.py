"""The JAX kernels of every problem: right, ready for a GPU, and the same alone as in a crowd."""

import asyncio
import contextlib

import jax
import jax.extend.core
import numpy as np
import pytest

from plantopt import AsyncClient, Client
from plantopt.problem import request_for
from plantopt_kernels.device.hardware import as_gpu
from plantopt_kernels.device.program import Shape
from plantopt_kernels.device.scoring import Scorer
from plantopt_kernels.runtime.executor import Caller
from tests.contract.messages import values
from tests.direct import bare_run, solve_directly
from tests.servers import Server, wait_until


@pytest.fixture(scope="session")
def merging_server():
    with Server("--batching", "on", "--max-batch", 2, "--max-batch-wait-ms", 20, "--warm-up", "off") as server:
        yield server


def encoding_of(served, request):
    return served.encode(served.read(request.instance, request.goal))


def all_work(served, cases, resources):
    """A Score tile and each kind of search step."""
    request = cases.typical(0)
    encoding = encoding_of(served, request)
    score = Scorer(resources.device, encoding).work(cases.genomes(request, np.random.default_rng(0), 5))
    return [score, *served.search_work(resources.device.hardware, encoding)]


@pytest.mark.parametrize("variant", [0, 1, 5])
def test_the_kernel_agrees_with_the_checker_on_random_genomes(client, problem, cases, variant):
    request = cases.typical(variant)
    genomes = cases.genomes(request, np.random.default_rng(variant), 40)
    scores = client.score(problem, request, genomes)
    solutions = client.evaluate(problem, request, population=genomes).solutions
    assert list(scores.objective_names) == [objective.name for objective in solutions[0].assessment.objectives]
    np.testing.assert_allclose(scores.objectives, [values(each) for each in solutions], rtol=cases.tolerance)
    assert list(scores.violations == 0) == [each.assessment.feasible for each in solutions]
    assert len(np.unique(scores.objectives, axis=0)) > 1


def equations(jaxpr):
    for equation in jaxpr.eqns:
        yield equation
        for inner in jax.extend.core.jaxprs_in_params(equation.params):
            yield from equations(inner)


def test_every_program_lowers_for_cuda_with_no_host_callback_and_no_float_scatter_add(served, cases, resources):
    """A GPU adds scattered floats in any order, so their sums would not repeat."""
    on_gpu = served.search_work(as_gpu(resources.device.hardware.device), encoding_of(served, cases.typical(0)))
    for work in [all_work(served, cases, resources)[0], *on_gpu]:
        for width in (1, 4):
            traced = Shape.of(work).trace(width, for_gpu=True)
            text = traced.lower(lowering_platforms=("cuda",)).as_text()
            assert "stablehlo" in text and "callback" not in text and "outfeed" not in text
            adds = [each for each in equations(traced.jaxpr.jaxpr) if each.primitive.name == "scatter-add"]
            assert all(each.outvars[0].aval.dtype.kind != "f" or each.params["unique_indices"] for each in adds)


@pytest.mark.parametrize("variant", [0, 5])
def test_the_kernel_in_its_gpu_form_agrees_with_the_checker(client, problem, served, cases, resources, variant):
    """Its loops run in blocks of trips, and its sums in fixed point."""
    request = cases.typical(variant)
    genomes = cases.genomes(request, np.random.default_rng(variant), 16)
    work = Scorer(resources.device, encoding_of(served, request)).work(genomes)
    scores = np.asarray(Shape.of(work).trace(1, for_gpu=True).lower().compile()(work.resident, work.sent)[1])
    solutions = client.evaluate(problem, request, population=genomes).solutions
    expected = np.array([values(each) for each in solutions])
    np.testing.assert_allclose(scores[:16, 1 : 1 + expected.shape[1]], expected, rtol=cases.tolerance)
    assert list(scores[:16, 0] == 0) == [each.assessment.feasible for each in solutions]


def test_the_methods_run_only_the_declared_programs_and_upload_nothing_hidden(
    problem, served, cases, resources, monkeypatch
):
    """The guard refuses any array that reaches the device without an explicit upload."""
    declared = {type(work.program) for work in all_work(served, cases, resources)}
    sent, submit = [], resources.device.submit
    monkeypatch.setattr(resources.device, "submit", lambda *args, **kw: sent.append(args[1]) or submit(*args, **kw))
    jax.config.update("jax_transfer_guard_host_to_device", "disallow")
    try:
        for method in served.methods:
            solve_directly(resources, served, cases.typical(0), method, step_limit=6)
        if not sent:
            # Where every method is exact, the device's work is the what-if.
            for name in filter(problem.shares_instance, served.extra_rpcs):
                served.extra_rpcs[name](request_for(problem.rpc(name), cases.typical(0)), bare_run(resources))
    finally:
        jax.config.update("jax_transfer_guard_host_to_device", "allow")
    assert sent or not served.search_work(resources.device.hardware, encoding_of(served, cases.typical(0)))
    assert {type(work.program) for work in sent} <= declared
    assert all(isinstance(leaf, jax.Array) for work in sent for leaf in jax.tree.leaves(work.resident))


def test_a_merged_step_equals_the_lone_steps(served, cases, resources):
    """For instances of different sizes, and for each program that they share."""
    device = resources.device
    pairs = zip(
        *(served.search_work(device.hardware, encoding_of(served, cases.typical(n))) for n in (0, 3)), strict=True
    )
    for pair in pairs:
        assert Shape.of(pair[0]) == Shape.of(pair[1])
        works = [work._replace(resident=device.upload(work.resident)) for work in pair]
        lone = [device.submit(Caller(served.name), work, alone=True).result() for work in works]
        merged = Shape.of(works[0]).trace(2).lower().compile()
        sent = jax.tree.map(lambda *each: np.stack(each), *(work.sent for work in works))
        kept, returned = merged([work.resident for work in works], sent)
        for index, expected in enumerate(lone):
            together = jax.tree.leaves(kept[index]) + [leaf[index] for leaf in jax.tree.leaves(returned)]
            for ours, theirs in zip(together, jax.tree.leaves(expected), strict=True):
                np.testing.assert_allclose(ours, theirs, rtol=cases.tolerance if ours.dtype.kind == "f" else 0)


def test_a_request_gives_the_same_alone_and_in_a_crowd(merging_server, problem, cases):
    requests = [cases.typical(variant) for variant in (0, 1, 2, 3, 5)]
    populations = [cases.genomes(each, np.random.default_rng(n), 3 + 2 * n) for n, each in enumerate(requests)]
    repeatable = {"seed": 3, "step_limit": 6, "time_limit": 200}
    with Client(merging_server.address) as client:
        scores = [client.score(problem, *pair).objectives for pair in zip(requests, populations, strict=True)]
        plan = client.solve(problem, requests[0], **repeatable).plan

    async def crowd():
        async with AsyncClient(merging_server.address) as client:
            solving = asyncio.create_task(client.solve(problem, requests[0], **repeatable))
            leavers = [asyncio.create_task(client.solve(problem, each, time_limit=30)) for each in requests[1:3]]
            calls = [client.score(problem, *pair) for pair in zip(requests * 4, populations * 4, strict=True)]
            scoring = [asyncio.create_task(call) for call in calls]
            await asyncio.sleep(0.01)
            for task in scoring[::3]:
                task.cancel()
            for number, task in enumerate(scoring):
                with contextlib.suppress(asyncio.CancelledError):
                    np.testing.assert_allclose((await task).objectives, scores[number % 5], rtol=cases.tolerance)
            for task in leavers:
                task.cancel()
            await asyncio.gather(*leavers, return_exceptions=True)
            assert (await solving).plan == plan

    def has_merged():
        asyncio.run(crowd())
        labels = {"problem": problem.name, "work": "score"}
        callers, calls = (
            merging_server.metric(f"plantopt_batch_callers_{each}", **labels) for each in ("sum", "count")
        )
        return callers > calls

    # The first rounds run unmerged, while the wider call compiles.
    wait_until(has_merged, 200)


def test_the_warm_up_asks_for_work_that_the_server_would_take(served, resources):
    for request in served.warm_up():
        encoding = encoding_of(served, request)
        score = Scorer(resources.device, encoding).work(encoding.least[None])
        assert (encoding.least <= encoding.most).all() and Shape.of(score).trace(1).out_info
