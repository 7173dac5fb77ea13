"""Jobs from the caller's side, without the transport."""

import time
import uuid
from typing import Any

from google.protobuf.message import Message

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.jobs.v1 import jobs_pb2 as api
from plantopt.client.calls import Call
from plantopt.errors import (
    FieldError,
    InvalidInputError,
    NotInstalledError,
    ServerBusyError,
    ServerError,
    ServerUnavailableError,
)
from plantopt.problems import PROBLEMS
from plantopt.result import Result

_WATCH_PAUSE_SECONDS = 1.0
_SERVICE = api.DESCRIPTOR.services_by_name["JobService"]
_PAGE_SIZE = 200


def job_call(rpc: str, request: Message) -> Call:
    return Call(_SERVICE.methods_by_name[rpc], request)


def creation(solve: Call, request_id: str | None, label: str) -> Call:
    """It always has a request id, so that sending it again cannot make a second job."""
    request = api.CreateJobRequest(request_id=request_id or str(uuid.uuid4()), label=label)
    request.request.Pack(solve.request)
    sources = {**solve.sources, "request_id": None, "label": None}
    return Call(_SERVICE.methods_by_name["CreateJob"], request, sources)


def listing(state: str | None, problem: str | None, page_token: str) -> Call:
    name = f"STATE_{(state or 'unspecified').upper()}"
    if name not in api.State.keys():  # noqa: SIM118
        states = ", ".join(map(state_name, api.State.values()[1:]))
        raise InvalidInputError([FieldError("state", f"must be one of {states}, not {state!r}")])
    request = api.ListJobsRequest(problem=problem or "", page_size=_PAGE_SIZE, page_token=page_token)
    request.state = api.State.Value(name)
    return job_call("ListJobs", request)


def state_name(state: Any) -> str:
    return api.State.Name(state).removeprefix("STATE_").lower() if state in api.State.values() else "unknown"


class Watch:
    """Follows one job over as many streams as it takes."""

    def __init__(self, job_id: str, patience: float) -> None:
        self.call = job_call("WatchJob", api.WatchJobRequest(id=job_id))
        self._patience = patience
        self._last: api.Job | None = None
        self._outage_began: float | None = None

    @property
    def ended(self) -> bool:
        return self._last is not None and self._last.HasField("end_time")

    def is_news(self, job: api.Job) -> bool:
        last, self._last, self._outage_began = self._last, job, None
        return last is None or (last.state, last.result) != (job.state, job.result)

    def pause_or_raise(self, error: ServerError) -> float:
        """A job outlives its server, so an outage is waited out; but not a server that has never answered."""
        self._outage_began = self._outage_began or time.monotonic()
        passing = isinstance(error, ServerUnavailableError | ServerBusyError)
        if not passing or self._last is None or time.monotonic() - self._outage_began > self._patience:
            raise error
        return _WATCH_PAUSE_SECONDS


def result_of(job: api.Job) -> Result[Any]:
    """Of a job that has ended and came with its request. A failed one raises, with its best plan if it has one."""
    if job.problem not in PROBLEMS:
        raise NotInstalledError(f"this client does not know the problem {job.problem!r}; install a newer release")
    problem = PROBLEMS[job.problem]
    response = problem.solve_response.FromString(job.result.value)
    if not job.HasField("result"):
        response.summary.status, response.summary.stop_reason = common.STATUS_NOT_FOUND, common.STOP_REASON_INTERRUPTED
    result = Result(problem, problem.solve_request.FromString(job.request.value), response)
    if job.state == api.STATE_FAILED:
        error = ServerError(f"job {job.id} failed: {job.error}", "ABORTED")
        error.best = result if result.solutions else None
        raise error
    return result
