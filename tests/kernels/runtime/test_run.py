"""A run's clock."""

import time

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.runtime.executor import Caller
from plantopt_kernels.runtime.run import Limits, Run
from plantopt_kernels.runtime.solution_pool import Ranking, SolutionPool
from tests.direct import bare_run


def test_a_part_ends_alone_but_ends_with_the_whole(resources):
    whole = bare_run(resources, deadline=time.monotonic() + 1000)
    assert whole.part(SolutionPool(Ranking()), None, 1e-9).stop_reason == common.STOP_REASON_TIME_LIMIT
    second = whole.part(SolutionPool(Ranking()), None, 0.5)
    assert not whole.stopped and not second.stopped
    whole.stop(common.STOP_REASON_INTERRUPTED)
    assert (
        second.stop_reason == whole.part(SolutionPool(Ranking()), None, 1).stop_reason == common.STOP_REASON_INTERRUPTED
    )


def test_a_search_ends_sooner_if_its_reply_is_large(resources):
    def timing(name):
        solution = api.Solution(assessment={"feasible": True, "objectives": [{"name": name}]})
        limits = Limits(time.monotonic() + 100)
        run = Run(resources, Caller("test"), SolutionPool(Ranking()), lambda _: solution, limits, seed=0)
        run.offer(None)
        return run.seconds_left, run.reply_seconds

    (_, small_reply), (large_left, large_reply) = timing("a"), timing("a" * 40_000_000)
    assert small_reply < 0.001 and large_reply > 0.9 and large_left < 99.1
