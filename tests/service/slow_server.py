"""A scheduling server whose reader is as slow as the id of the request's first machine says."""

import dataclasses
import os
import time
from pathlib import Path

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from tests.problems.distributed_scheduling.shops import shop
from tests.servers import Server

# It computes until it is cancelled.
ENDLESS = "endless"
# Any other id that is a path: the reader waits for that file, and passes no checkpoint meanwhile.
# If the file has this name, the reader then refuses the request.
INVALID = "invalid"


def slow_server(*flags, environment=None):
    paths = filter(None, [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")])
    environment = {"PYTHONPATH": os.pathsep.join(paths), **(environment or {})}
    return Server("--warm-up", "off", *flags, module=__name__, environment=environment)


def slow_instance(how):
    return shop({"A": [{str(how): 1}]})


def solve_request(instance, seconds, **options):
    request = api.SolveRequest(instance=instance, goal={"method": api.METHOD_DISPATCH}, options=options)
    request.options.time_limit.FromMilliseconds(round(1000 * seconds))
    return request


if __name__ == "__main__":
    from plantopt_kernels.cancellation import checkpoint
    from plantopt_kernels.problems.distributed_scheduling.definition import PROBLEM
    from plantopt_kernels.validation import refuse
    from plantopt_service import server
    from plantopt_service.__main__ import main

    def read(instance, goal):
        how = instance.machines[0].id if instance.machines else ""
        while how == ENDLESS:
            checkpoint()
        while how.startswith("/") and not Path(how).exists():
            time.sleep(0.01)
        if how.endswith(INVALID):
            refuse("instance", "has a fault that only the reader finds")
        return PROBLEM.read(instance, goal)

    server.all_problems = lambda _only: [dataclasses.replace(PROBLEM, read=read)]
    main()
