"""A stored job as callers see it."""

import re
from typing import TYPE_CHECKING

from google.protobuf.wrappers_pb2 import BytesValue

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.jobs.v1 import jobs_pb2 as api

if TYPE_CHECKING:
    from plantopt_service.jobs.store import Row

_CUT_SHORT = {api.STATE_STOPPED: common.STOP_REASON_INTERRUPTED, api.STATE_FAILED: common.STOP_REASON_FAULT}
# A stored result begins with the Any's type and value, the SolveResponse's summary, and the Summary's status.
_LENGTH = rb"[\x80-\xff]*[\x00-\x7f]"
_STATUS = re.compile(rb"\x0a%b[\w./]+\x12%b\x0a%b\x08([\x00-\x7f])" % (_LENGTH, _LENGTH, _LENGTH))


def stored_state(state: int) -> str:
    return api.State.Name(api.State.ValueType(state)).removeprefix("STATE_").lower()


def job_of(row: "Row", retention_days: float) -> api.Job:
    job = api.Job(
        id=row.id,
        request_id=row.request_id,
        label=row.label,
        problem=row.problem,
        state=api.State.Value(f"STATE_{row.state.upper()}"),
        attempt_count=row.attempt,
        error=row.error,
    )
    expiry = row.ended + retention_days * 86_400 if row.ended and retention_days else None
    times = {"create_time": row.created, "start_time": row.started, "end_time": row.ended, "expire_time": expiry}
    for name, seconds in (times | {"time_limit": row.time_limit, "run_time": row.run_time}).items():
        if seconds is not None:
            getattr(job, name).FromMicroseconds(round(1e6 * seconds))
    for name in ("objective", "request", "result"):
        if stored := getattr(row, name, None):
            getattr(job, name).ParseFromString(stored)
    if status := _STATUS.match(getattr(row, "result", None) or getattr(row, "result_head", None) or b""):
        job.result_status = common.Status.ValueType(ord(status[1]))
    if job.HasField("result") and job.state in _CUT_SHORT:
        # The last save had no stop reason. Every SolveResponse has its summary as field 1, and parsers merge a repeat.
        summary = common.Summary(stop_reason=_CUT_SHORT[job.state])
        job.result.value += BytesValue(value=summary.SerializeToString()).SerializeToString()
    return job
