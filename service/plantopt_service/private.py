"""The pipe between a private server and the command or client that owns it."""

import base64
import contextlib
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import wait
from functools import cache
from typing import Any

from google.protobuf.message_factory import GetMessageClass

from plantopt_kernels.problem import Problem
from plantopt_kernels.runtime.compiler import Need
from plantopt_kernels.runtime.executor import Caller
from plantopt_kernels.runtime.resources import Resources

# The user is told of a compile after this long. Loading from the disk cache is quicker.
_SILENT_SECONDS = 2


def serve_owner(problems: Sequence[Problem[Any]], resources: Resources, on_gone: Callable[[], object]) -> None:
    """Compiles for each line of input, a problem's name and a Solve request in base64, and then prints a line.

    A private server lives for one Solve, so its usual warm-up would come too late. It stops when its input ends.
    """
    for line in sys.stdin:
        name, _, request = line.partition(" ")
        for problem in problems:
            # The Solve itself will report any fault of the request.
            with contextlib.suppress(Exception):
                if problem.name == name:
                    _prepare(problem, base64.b64decode(request), resources)
        print("prepared", flush=True)
    on_gone()


def _prepare(problem: Problem[Any], wire: bytes, resources: Resources) -> None:
    @cache
    def instance() -> Any:
        request: Any = GetMessageClass(problem.service.methods_by_name["Solve"].input_type).FromString(wire)
        return problem.read(request.instance, request.goal)

    native_steps = problem.native_steps_for(instance()) if problem.native_steps_for else problem.native_steps
    orders = [resources.native.order(step, step.compile, Need.SEARCH, problem.name) for step in native_steps]
    if wait(orders, _SILENT_SECONDS).not_done:
        print("\rcompiling the search; this happens once on each machine", file=sys.stderr, flush=True)
        # There is a wait anyway, so the device's steps compile beside it.
        steps = problem.search_work(resources.device.hardware, problem.encode(instance()))
        wait([*orders, *(resources.device.prepare(Caller(problem.name), step) for step in steps)])
