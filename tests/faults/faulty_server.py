"""A scheduling server whose `dispatch` method goes wrong in the way that the request's seed asks for."""

import dataclasses
import enum
import os
import signal
import time
from pathlib import Path

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.runtime.native import NativeStep
from tests.kernels.runtime import worker_calls
from tests.problems.distributed_scheduling.shops import random_shop
from tests.servers import Server

SECRET = "order-of-a-secret-customer"


class Fault(enum.IntEnum):
    NONE = 0
    # It has a plan at once, and then uses no CPU until it is stopped.
    IDLES = enum.auto()
    WORKER_CRASHES = enum.auto()
    WORKER_HANGS = enum.auto()
    WORKER_SWELLS = enum.auto()
    WORKER_RAISES = enum.auto()
    LANE_HANGS = enum.auto()
    RAISES_AT_ONCE = enum.auto()
    RAISES_LATER = enum.auto()
    KILLS_THE_SERVER = enum.auto()
    LOSES_THE_DEVICE = enum.auto()
    STEP_DOES_NOT_COMPILE = enum.auto()
    GIVES_A_FALSE_BOUND = enum.auto()
    STARTS_LATE = enum.auto()


def faulty_server(*flags, **options):
    paths = filter(None, [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")])
    environment = {"PYTHONPATH": os.pathsep.join(paths), **options.pop("environment", {})}
    return Server("--warm-up", "off", *flags, module="tests.faults.faulty_server", environment=environment, **options)


def request_for(fault, seconds=200):
    instance = random_shop(0, 8, 3, 4)
    instance.machines.add(id=SECRET)
    request = api.SolveRequest(instance=instance, goal={"method": api.METHOD_DISPATCH}, options={"seed": fault})
    request.options.time_limit.FromMilliseconds(round(1000 * seconds))
    return request


def bulky(fault):
    """A request of 0.6 MB."""
    request = request_for(fault)
    request.instance.machines.extend(api.Machine(id=f"{n:0>200}", location_id="x" * 100) for n in range(1900))
    return request


_IN_WORKER = {
    Fault.WORKER_CRASHES: worker_calls.crash,
    Fault.WORKER_HANGS: worker_calls.hang,
    Fault.WORKER_SWELLS: worker_calls.swell,
    Fault.WORKER_RAISES: worker_calls.quote,
}


def _lose_the_device():
    import jax

    def fail(*_):
        raise jax.errors.JaxRuntimeError("INTERNAL: CUDA_ERROR_LAUNCH_FAILED")

    jax.device_put = fail


def _does_not_compile():
    raise EOFError("Ran out of input")


_BROKEN_STEP = NativeStep(_does_not_compile, tuple)


def _wait_for_a_broken_step(run):
    """It asks for the step again and again, as a portfolio does."""
    while not run.stopped and not run.is_compiled(_BROKEN_STEP) and not _has_warning(run):
        time.sleep(0.01)


def _has_warning(run):
    run.pool.write(response := api.SolveResponse(), final=True)
    return any(notice.code == "search_weakened" for notice in response.summary.notices)


def _spoiled(dispatch):
    def method(instance, start, run):
        if (fault := Fault(run.seed)) == Fault.RAISES_AT_ONCE:
            raise KeyError(SECRET)
        if fault == Fault.STARTS_LATE:
            time.sleep(0.5)
        dispatch(instance, start, run)
        if fault in _IN_WORKER:
            list(run.in_worker(_IN_WORKER[fault], *[SECRET] * (fault == Fault.WORKER_RAISES)))
        elif fault == Fault.LANE_HANGS:
            run.drive([run.on_executor(time.sleep(120) for _ in range(1))])
        elif fault == Fault.RAISES_LATER:
            raise KeyError(SECRET)
        elif fault == Fault.KILLS_THE_SERVER:
            os.kill(os.getpid(), signal.SIGKILL)
        elif fault == Fault.LOSES_THE_DEVICE:
            _lose_the_device()
        elif fault == Fault.STEP_DOES_NOT_COMPILE:
            _wait_for_a_broken_step(run)
        elif fault == Fault.GIVES_A_FALSE_BOUND:
            run.pool.add_bound(1e9)
        while fault == Fault.IDLES and not run.stopped:
            time.sleep(0.01)

    return method


if __name__ == "__main__":
    from plantopt_kernels.problems.distributed_scheduling.definition import PROBLEM
    from plantopt_service import server
    from plantopt_service.__main__ import main

    methods = {**PROBLEM.methods, "dispatch": _spoiled(PROBLEM.methods["dispatch"])}
    server.all_problems = lambda _only: [dataclasses.replace(PROBLEM, methods=methods)]
    main()
