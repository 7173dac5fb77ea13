"""Compiles the common shapes in the background, behind every real caller."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Future, wait
from itertools import chain
from typing import Any

from plantopt_kernels.device.scoring import Scorer
from plantopt_kernels.problem import Problem
from plantopt_kernels.runtime.compiler import Need
from plantopt_kernels.runtime.executor import Caller
from plantopt_kernels.runtime.resources import Resources


def warm_up(problems: Sequence[Problem[Any]], resources: Resources) -> None:
    """Returns when all is compiled."""
    native = [
        resources.native.order(step, step.compile, Need.SPEED_UP, problem.name)
        for problem in problems
        for step in problem.native_steps
    ]
    for order in chain(_device_orders(problems, resources), native):
        wait([order])
        resources.compile_throttle.give_way()


def _device_orders(problems: Sequence[Problem[Any]], resources: Resources) -> Iterator[Future[Any]]:
    """Each is placed only when it is asked for, so that there can be a pause between two."""
    for problem in problems:
        for request in problem.warm_up():
            scorer = Scorer(resources.device, problem.encode(problem.read(request.instance, request.goal)))
            small = scorer.work(scorer.encoding.least[None])
            yield resources.device.prepare(Caller(problem.name, urgent=True), small, Need.SPEED_UP)
            for work in problem.search_work(resources.device.hardware, scorer.encoding):
                yield resources.device.prepare(Caller(problem.name), work, Need.SPEED_UP)
