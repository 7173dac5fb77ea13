"""`plantopt jobs`: Solves that a server keeps."""

import argparse
import copy
import itertools
import json
from collections.abc import Callable
from datetime import UTC

from google.protobuf.json_format import MessageToDict

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.jobs.v1 import jobs_pb2 as api
from plantopt.cli import console
from plantopt.cli.access import client_for
from plantopt.cli.console import Exit
from plantopt.cli.inputs import problem_named, request_given
from plantopt.cli.outputs import Outputs
from plantopt.cli.settings import overriding
from plantopt.client.blocking import Client
from plantopt.client.job_calls import state_name
from plantopt.errors import ServerError
from plantopt.files import read_plan
from plantopt.readable import number, spoken
from plantopt.report.terminal import aligned
from plantopt.tables import Loaded
from plantopt.text import printable

_HEADINGS = ("id", "problem", "state", "created", "seconds", "best", "label")


def run(arguments: argparse.Namespace) -> Exit:
    with client_for(arguments) as client:
        return _ACTIONS[arguments.action](client, arguments)


def _submit(client: Client, arguments: argparse.Namespace) -> Exit:
    problem = problem_named(arguments.problem)
    request = request_given(problem, arguments)
    with overriding(request, problem.forms, arguments):
        start = read_plan(problem, arguments.start, request, encoding=arguments.encoding) if arguments.start else None
        job = client.jobs.submit(problem, request, start=start, request_id=arguments.request_id, label=arguments.label)
    console.notices(notice for file in (request, start) if isinstance(file, Loaded) for notice in file.notices)
    console.show(_json(job) if arguments.json else job.id)
    return Exit.OK


def _list(client: Client, arguments: argparse.Namespace) -> Exit:
    problem = problem_named(arguments.problem).name if arguments.problem else None
    jobs = list(itertools.islice(client.jobs.list(state=arguments.state, problem=problem), arguments.limit + 1))
    shown = jobs[: arguments.limit]
    console.show(_json(api.ListJobsResponse(jobs=shown)) if arguments.json else _table(shown))
    if len(jobs) > len(shown):
        console.note(f"these are the newest {len(shown):,}; --limit shows more")
    return Exit.OK


def _watch(client: Client, arguments: argparse.Namespace) -> Exit:
    for job in client.jobs.watch(arguments.id):
        console.show(_json(job) if arguments.json else _news(job))
    if job.state == api.STATE_FAILED:
        return Exit.FAILED
    return Exit.OK if job.HasField("objective") and not _is_partial(job) else Exit.INFEASIBLE


def _stop(client: Client, arguments: argparse.Namespace) -> Exit:
    job = client.jobs.stop(arguments.id)
    console.show(_json(job) if arguments.json else _news(job))
    return Exit.OK


def _delete(client: Client, arguments: argparse.Namespace) -> Exit:
    client.jobs.delete(arguments.id)
    console.note(f"deleted job {arguments.id}")
    return Exit.OK


def _result(client: Client, arguments: argparse.Namespace) -> Exit:
    outputs = Outputs(problem_named(client.jobs.get(arguments.id).problem), arguments, None)
    try:
        result = client.jobs.result(arguments.id, on_progress=None if arguments.quiet else _note)
    except ServerError as error:
        if error.best:
            outputs.deliver(error.best)
        raise
    return outputs.deliver(result)


def _note(job: api.Job) -> None:
    console.note(_news(job))


def _is_partial(job: api.Job) -> bool:
    return job.result_status == common.STATUS_PARTIAL


def _best(job: api.Job) -> str:
    if not job.HasField("objective"):
        return ""
    best = job.objective
    return printable(f"{spoken(best.name)} {number(best.value, best.unit)}{' (partial)' * _is_partial(job)}")


def _seconds(job: api.Job) -> str:
    return f"{job.run_time.ToMilliseconds() / 1000:,.1f} of {job.time_limit.ToMilliseconds() / 1000:,g}"


def _news(job: api.Job) -> str:
    parts = (state_name(job.state), f"{_seconds(job)} s", _best(job) or "no feasible plan", printable(job.error))
    return "  ".join(filter(None, parts))


def _table(jobs: list[api.Job]) -> str:
    def cells(job: api.Job) -> tuple[str, ...]:
        created = f"{job.create_time.ToDatetime(UTC).astimezone():%Y-%m-%d %H:%M}"
        return job.id, job.problem, state_name(job.state), created, _seconds(job), _best(job), job.label

    rows = [[printable(cell) for cell in cells(job)] for job in jobs]
    return "\n".join(aligned([_HEADINGS, *rows])) if rows else "no jobs"


def _json(message: api.Job | api.ListJobsResponse) -> str:
    """On one line, and without the plans, which `result` gives."""
    if isinstance(message, api.Job):
        message = copy.deepcopy(message)
        message.ClearField("result")
    return json.dumps(MessageToDict(message, True, preserving_proto_field_name=True))


_ACTIONS: dict[str, Callable[[Client, argparse.Namespace], Exit]] = {
    "submit": _submit,
    "list": _list,
    "watch": _watch,
    "stop": _stop,
    "result": _result,
    "delete": _delete,
}
