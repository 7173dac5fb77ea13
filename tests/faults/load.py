"""What the drills share: requests, and plain gRPC's view of a refusal."""

import grpc
import pytest
from google.rpc import error_details_pb2, status_pb2

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt.problems import PROBLEMS
from tests.problems.distributed_scheduling.shops import random_shop

SCHEDULING = PROBLEMS["distributed-scheduling"]
ONLY_SCHEDULING = ("--problems", SCHEDULING.name)


def endless(seconds=200, seed=0, method=api.METHOD_GA, job_count=8):
    """A search that no proof ends."""
    request = api.SolveRequest(instance=random_shop(seed, job_count, 3, 4), goal={"method": method})
    request.options.time_limit.FromMilliseconds(round(1000 * seconds))
    return request


def detail(failure, kind):
    status = status_pb2.Status.FromString(dict(failure.trailing_metadata())["grpc-status-details-bin"])
    (packed,) = (each for each in status.details if each.Is(kind.DESCRIPTOR))
    return kind.FromString(packed.value)


def refusal(call, *arguments, **options):
    """The status's name and its reason."""
    with pytest.raises(grpc.RpcError) as failure:
        list(reply) if hasattr(reply := call(*arguments, **options), "__next__") else None
    return failure.value.code().name, detail(failure.value, error_details_pb2.ErrorInfo).reason
