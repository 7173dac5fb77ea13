"""A shop small enough to work by hand, and steps for the scripted server."""

import threading

import grpc
from google.rpc import error_details_pb2, status_pb2

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as pb

HOSTILE = {"a": "<b>x</b>", "b": "$x$", "saw": "=1+1", "mill": "\"'&amp;<img src=x>"}


def two_jobs(a="A", b="B", saw="saw", mill="mill"):
    """A saws for 4 and mills for 1; B saws for 1 and mills for 4. B first ends at 6, and A first at 9."""
    instance = pb.Instance(
        machines=[pb.Machine(id=saw, capabilities=["cut"]), pb.Machine(id=mill, capabilities=["shape"])],
        jobs=[pb.Job(id=a), pb.Job(id=b)],
    )
    for job, step, capability, time in [
        (a, "1", "cut", 4),
        (a, "2", "shape", 1),
        (b, "1", "cut", 1),
        (b, "2", "shape", 4),
    ]:
        instance.operations.add(job_id=job, id=step, capability=capability, unit_time=time)
    return pb.SolveRequest(instance=instance)


def timed(*rows):
    names = ("job_id", "operation_id", "machine_id", "start", "end")
    return pb.Plan(operations=[pb.PlannedOperation(**dict(zip(names, row, strict=True))) for row in rows])


def a_first(a="A", b="B", saw="saw", mill="mill"):
    return timed((a, "1", saw, 0, 4), (a, "2", mill, 4, 5), (b, "1", saw, 4, 5), (b, "2", mill, 5, 9))


def overlapping(a="A", b="B", saw="saw", mill="mill"):
    """Both jobs are on the saw from 3 to 4."""
    return timed((a, "1", saw, 0, 4), (a, "2", mill, 4, 5), (b, "1", saw, 3, 4), (b, "2", mill, 5, 9))


def reply(makespan, stop_reason=common.STOP_REASON_UNSPECIFIED):
    objective = common.Objective(name="makespan", value=makespan, unit="min", sense=common.SENSE_MINIMIZE)
    solution = pb.Solution(plan=a_first(), assessment=common.Assessment(feasible=True, objectives=[objective]))
    return pb.SolveResponse(summary=common.Summary(stop_reason=stop_reason), solutions=[solution])


def final(makespan):
    return reply(makespan, common.STOP_REASON_TIME_LIMIT)


def fail(code, text="no", detail=None):
    def step(context):
        if detail is not None:
            status = status_pb2.Status(code=code.value[0], message=text)
            status.details.add().Pack(detail)
            context.set_trailing_metadata([("grpc-status-details-bin", status.SerializeToString())])
        context.abort(code, text)

    return step


def busy(seconds):
    retry = error_details_pb2.RetryInfo()
    retry.retry_delay.FromMilliseconds(round(1000 * seconds))
    return fail(grpc.StatusCode.RESOURCE_EXHAUSTED, "the queue is full", retry)


class UntilTheCallerLeaves:
    def __init__(self):
        self.left = threading.Event()

    def after(self, *replies):
        return [lambda context: context.add_callback(self.left.set), *replies, lambda _: self.left.wait(60)]
