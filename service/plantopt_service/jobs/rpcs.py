"""JobService. The database has threads of its own, so that an outage holds up nothing but these calls."""

import asyncio
import contextlib
import hashlib
import re
from collections.abc import AsyncGenerator, Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from google.protobuf.message import DecodeError

from plantopt.api.jobs.v1 import jobs_pb2 as api
from plantopt.text import printable
from plantopt_kernels.problem import Problem
from plantopt_kernels.validation import MAX_ID_LENGTH, Faults, quote, refuse
from plantopt_service.admission import Reservation
from plantopt_service.handlers.call import Call, ServerState
from plantopt_service.handlers.messages import SolveRequest
from plantopt_service.handlers.options import time_limit
from plantopt_service.handlers.solve import read_solve
from plantopt_service.jobs.messages import job_of, stored_state
from plantopt_service.jobs.problems import ProblemLookup, packed, solve_types
from plantopt_service.refusals import DatabaseDown, JobsOff, NoSuchJob, Refusal, ShuttingDown
from plantopt_service.settings import Settings
from plantopt_service.wire.parsing import parse
from plantopt_service.wire.serializing import serialize

if TYPE_CHECKING:
    from plantopt_service.jobs.store import Row
    from plantopt_service.jobs.supervisor import Supervisor

Result = TypeVar("Result")

MAX_PAGE_SIZE, _DEFAULT_PAGE_SIZE = 1000, 100
_JOB_ID = re.compile(r"[0-9a-f]{24}")
_THREADS = 8
_DATABASE_PATIENCE_SECONDS = 10
_SLOWEST_BYTES_A_SECOND = 2**21
_CLOSING_PATIENCE_SECONDS = 5
_FIRST_WATCH_SECONDS, _WATCH_SECONDS = 0.1, 0.5
# On its way to or from the database, a message is in memory about this many times at once.
_COPIES = 4


class JobRpcs:
    service = api.DESCRIPTOR.services_by_name["JobService"]

    def __init__(self, settings: Settings, shared: ServerState, problems: Sequence[Problem[Any]]) -> None:
        self._settings, self._shared, self._problems = settings, shared, ProblemLookup(problems)
        self._threads = ThreadPoolExecutor(_THREADS, "database")
        self._started: Supervisor | None = None
        self.handlers: dict[str, Callable[[Call], object]] = {
            "CreateJob": self._create,
            "GetJob": self._get,
            "WatchJob": self._watch,
            "ListJobs": self._list,
            "StopJob": self._stop,
            "DeleteJob": self._delete,
        }
        shared.metrics.serving_jobs(self.handlers)

    async def open(self) -> None:
        if self._settings.jobs == "on":
            # DBOS takes most of a second to load, which a private server cannot spare.
            from plantopt_service.jobs.supervisor import Supervisor

            supervisor = Supervisor(self._settings, self._shared, self._problems, asyncio.get_running_loop())
            await asyncio.to_thread(supervisor.start)
            self._started = supervisor

    async def hand_back(self) -> None:
        if self._started:
            await self._before_exit(self._started.hand_back)

    async def close(self) -> None:
        if self._started:
            await self._before_exit(self._started.close)

    async def _before_exit(self, task: Callable[[], None]) -> None:
        await asyncio.wait([self._shared.off_loop(task)], timeout=_CLOSING_PATIENCE_SECONDS)

    @property
    def _supervisor(self) -> "Supervisor":
        if self._started is None:
            raise JobsOff("this server runs with --jobs off")
        return self._started

    async def _create(self, call: Call) -> api.Job:
        store = self._supervisor.store
        from plantopt_service.jobs.store import NewJob

        async with call.admitted(self._shared.job_calls):
            problem, request, stored, digest = await call.off_loop(self._unpack, call.request, call.memory)
            request_id, label = call.request.request_id or None, call.request.label
            new = NewJob(call.tenant, request_id, digest, label, problem.name, time_limit(request.options))
            row = await self._ask(store.earlier, new)
            if row is None:
                await call.off_loop(read_solve, self._shared, problem, request)
                row = await self._ask(store.create, new, stored, size=len(stored))
                self._supervisor.workflows.wake()
        call.notes["job_id"] = row.id
        return self._job(row)

    def _unpack(
        self, creation: api.CreateJobRequest, memory: Reservation
    ) -> tuple[Problem[Any], SolveRequest, bytes, str]:
        """The problem, the request, its stored form and the digest of that."""
        faults = Faults()
        for name in ("request_id", "label"):
            if len(text := getattr(creation, name)) > MAX_ID_LENGTH or printable(text) != text:
                faults.add(name, f"must have at most {MAX_ID_LENGTH} characters, and no control character")
        faults.raise_any()
        if (problem := self._problems.for_request(creation.request)) is None:
            kind = quote(creation.request.TypeName().removeprefix("plantopt.api."))
            refuse("request", f"must hold the SolveRequest of a problem that this server serves, not {kind}")
        try:
            request = parse(solve_types(problem)[0], value := creation.request.value, memory)
        except DecodeError:
            refuse("request.value", "is not a message of the type that it names")
        memory.grow(_COPIES * len(value))
        stored = packed(request)
        return problem, request, stored, hashlib.sha256(stored).hexdigest()

    async def _get(self, call: Call) -> bytes:
        async with call.admitted(self._shared.job_calls):
            get = partial(self._supervisor.store.get, request=call.request.include_request)
            return await self._whole_job(call, await self._ask(get, call.tenant, _job_id(call)))

    async def _watch(self, call: Call) -> AsyncGenerator[bytes, None]:
        get, sent, pause = partial(self._supervisor.store.get, call.tenant, _job_id(call)), None, _FIRST_WATCH_SECONDS
        async with call.admitted(self._shared.watches):
            while not self._shared.closing:
                if sent is None or (await self._ask(partial(get, result=False))).revision != sent:
                    row = await self._ask(get)
                    yield await self._whole_job(call, row)
                    if row.ended:
                        return
                    sent = row.revision
                    del row
                    call.memory.release()
                await asyncio.sleep(pause)
                pause = min(1.2 * pause, _WATCH_SECONDS)
        raise ShuttingDown

    async def _list(self, call: Call) -> api.ListJobsResponse:
        request, faults = call.request, Faults()
        size = int(faults.number("", request, "page_size", most=MAX_PAGE_SIZE)) or _DEFAULT_PAGE_SIZE
        faults.enum("", request, "state")
        if request.page_token and not _JOB_ID.fullmatch(request.page_token):
            faults.add("page_token", "is not a next_page_token of this service")
        if not re.fullmatch(r"[a-z0-9-]{0,100}", request.problem):
            faults.add("problem", "is not a problem's name, such as 'bulk-port'")
        faults.raise_any()
        wanted = {"state": stored_state(request.state) if request.state else "", "problem": request.problem}
        page = partial(self._supervisor.store.page, **{name: value for name, value in wanted.items() if value})
        async with call.admitted(self._shared.job_calls):
            rows = await self._ask(page, call.tenant, request.page_token, size + 1)
        token = rows[size - 1].id if len(rows) > size else ""
        return api.ListJobsResponse(jobs=map(self._job, rows[:size]), next_page_token=token)

    async def _stop(self, call: Call) -> bytes:
        store, job_id = self._supervisor.store, _job_id(call)
        async with call.admitted(self._shared.job_calls):
            if row := await self._ask(store.stop, call.tenant, job_id):
                self._shared.metrics.jobs_ended.labels(row.problem, row.state).inc()
                await self._dequeue(row)
            return await self._whole_job(call, await self._ask(store.get, call.tenant, job_id))

    async def _delete(self, call: Call) -> api.DeleteJobResponse:
        async with call.admitted(self._shared.job_calls):
            await self._dequeue(await self._ask(self._supervisor.store.delete, call.tenant, _job_id(call)))
        return api.DeleteJobResponse()

    async def _dequeue(self, row: "Row") -> None:
        """Only to keep the queue short: a workflow that finds its job ended does nothing."""
        if not row.attempt:
            with contextlib.suppress(Refusal):
                await self._ask(self._supervisor.workflows.cancel, row.workflow_id)

    async def _ask(self, query: Callable[..., Result], *arguments: object, size: int = 0) -> Result:
        try:
            async with asyncio.timeout(_DATABASE_PATIENCE_SECONDS + size / _SLOWEST_BYTES_A_SECOND):
                return await asyncio.get_running_loop().run_in_executor(self._threads, query, *arguments)
        except TimeoutError:
            raise DatabaseDown from None

    async def _whole_job(self, call: Call, row: "Row") -> bytes:
        """A few bytes can ask for a job of hundreds of MB, so it is charged, and copied on a thread."""
        call.memory.grow(_COPIES * sum(len(value) for value in row if isinstance(value, bytes)))
        return await call.off_loop(lambda: serialize(self._job(row)))

    def _job(self, row: "Row") -> api.Job:
        return job_of(row, self._settings.job_retention_days)


def _job_id(call: Call) -> str:
    if not call.request.id:
        refuse("id", "is required")
    if not _JOB_ID.fullmatch(job_id := call.request.id):
        raise NoSuchJob
    call.notes["job_id"] = job_id
    return str(job_id)
