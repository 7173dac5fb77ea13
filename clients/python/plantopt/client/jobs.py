"""`client.jobs`, for ordinary and for asyncio code."""

import asyncio
import inspect
import time
from collections.abc import AsyncGenerator, Awaitable, Callable, Generator
from contextlib import aclosing, closing
from dataclasses import dataclass
from typing import Any, Unpack

from google.protobuf.message import Message

from plantopt.api.jobs.v1 import jobs_pb2 as api
from plantopt.client.calls import Call
from plantopt.client.job_calls import Watch, creation, job_call, listing, result_of
from plantopt.client.solving import Options, Solving
from plantopt.errors import ServerError
from plantopt.problem import Problem, Request
from plantopt.result import Result
from plantopt.tables import Loaded


@dataclass(frozen=True)
class Jobs:
    _send: Callable[[Call], Generator[Any, None, None]]
    _reply: Callable[[Call], Any]
    _patience: float

    def submit(
        self,
        problem: Problem[Request, Any, Any],
        request: Request | Loaded,
        *,
        start: Message | Loaded | None = None,
        request_id: str | None = None,
        label: str = "",
        **options: Unpack[Options],
    ) -> api.Job:
        """Stores a Solve as a job. The same `request_id` with the same request gives the same job again."""
        solve = Solving(problem, request, start, options).call("Solve")
        job: api.Job = self._reply(creation(solve, request_id, label))
        return job

    def get(self, job_id: str, *, include_request: bool = False) -> api.Job:
        job: api.Job = self._reply(job_call("GetJob", api.GetJobRequest(id=job_id, include_request=include_request)))
        return job

    def watch(self, job_id: str) -> Generator[api.Job, None, None]:
        """The job at each change, until it has ended. It waits out a server's restart, for up to the `timeout`."""
        watch = Watch(job_id, self._patience)
        while not watch.ended:
            try:
                with closing(self._send(watch.call)) as sent:
                    yield from filter(watch.is_news, sent)
            except ServerError as error:
                time.sleep(watch.pause_or_raise(error))

    def result(self, job_id: str, *, on_progress: Callable[[api.Job], object] | None = None) -> Result[Any]:
        """Waits until the job has ended."""
        for job in self.watch(job_id):
            if on_progress:
                on_progress(job)
        return result_of(self.get(job_id, include_request=True))

    def list(self, *, state: str | None = None, problem: str | None = None) -> Generator[api.Job, None, None]:
        """The newest first, without their results. `state` is a word such as "running"."""
        page = self._reply(listing(state, problem, ""))
        yield from page.jobs
        while page.next_page_token:
            page = self._reply(listing(state, problem, page.next_page_token))
            yield from page.jobs

    def stop(self, job_id: str) -> api.Job:
        """Ends it now, and keeps its best plan."""
        job: api.Job = self._reply(job_call("StopJob", api.StopJobRequest(id=job_id)))
        return job

    def delete(self, job_id: str) -> None:
        self._reply(job_call("DeleteJob", api.DeleteJobRequest(id=job_id)))


@dataclass(frozen=True)
class AsyncJobs:
    """`Jobs`, with the same arguments."""

    _send: Callable[[Call], AsyncGenerator[Any, None]]
    _reply: Callable[[Call], Awaitable[Any]]
    _patience: float

    async def submit(
        self,
        problem: Problem[Request, Any, Any],
        request: Request | Loaded,
        *,
        start: Message | Loaded | None = None,
        request_id: str | None = None,
        label: str = "",
        **options: Unpack[Options],
    ) -> api.Job:
        solve = Solving(problem, request, start, options).call("Solve")
        job: api.Job = await self._reply(creation(solve, request_id, label))
        return job

    async def get(self, job_id: str, *, include_request: bool = False) -> api.Job:
        request = api.GetJobRequest(id=job_id, include_request=include_request)
        job: api.Job = await self._reply(job_call("GetJob", request))
        return job

    async def watch(self, job_id: str) -> AsyncGenerator[api.Job, None]:
        watch = Watch(job_id, self._patience)
        while not watch.ended:
            try:
                async with aclosing(self._send(watch.call)) as sent:
                    async for job in sent:
                        if watch.is_news(job):
                            yield job
            except ServerError as error:
                await asyncio.sleep(watch.pause_or_raise(error))

    async def result(self, job_id: str, *, on_progress: Callable[[api.Job], object] | None = None) -> Result[Any]:
        async for job in self.watch(job_id):
            if on_progress and inspect.isawaitable(pending := on_progress(job)):
                await pending
        return result_of(await self.get(job_id, include_request=True))

    async def list(self, *, state: str | None = None, problem: str | None = None) -> AsyncGenerator[api.Job, None]:
        token = None
        while token != "":
            page = await self._reply(listing(state, problem, token or ""))
            token = page.next_page_token
            for job in page.jobs:
                yield job

    async def stop(self, job_id: str) -> api.Job:
        job: api.Job = await self._reply(job_call("StopJob", api.StopJobRequest(id=job_id)))
        return job

    async def delete(self, job_id: str) -> None:
        await self._reply(job_call("DeleteJob", api.DeleteJobRequest(id=job_id)))
