"""A problem's requests and plans, from and to files."""

from contextlib import suppress
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any, Generic

from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass

from plantopt import tables
from plantopt.errors import InvalidInputError
from plantopt.problem import AnyProblem, Problem, Request, drop_solve_options, request_for
from plantopt.tables import Loaded
from plantopt.tables.layout import instance_in

StrPath = str | PathLike[str]


@dataclass(frozen=True)
class LoadedRequest(Loaded, Generic[Request]):
    """Loaded, with the type of its message known."""

    message: Request


def read_request(
    problem: Problem[Request, Any, Any], path: StrPath, *, encoding: str | None = None
) -> LoadedRequest[Request]:
    """A Solve request from JSON, a workbook, a folder of CSV files or a benchmark file.

    Hand the client the whole of what this returns, and the server's errors will name the cell.
    `encoding` names that of text files, such as "cp1250"; without it, it is detected.
    """
    readers = problem.instance_readers
    loaded = tables.read_message(
        path, problem.solve_request, problem.forms, instance_readers=readers, encoding=encoding
    )
    return LoadedRequest(**vars(loaded))


def read_rpc_request(problem: AnyProblem, rpc: str, path: StrPath, *, encoding: str | None = None) -> Loaded:
    """A request of any RPC. One that takes the problem's instance may also come from a Solve request's file."""
    method = problem.rpc(rpc)
    kind = GetMessageClass(method.input_type)
    if not problem.shares_instance(rpc):
        return tables.read_message(path, kind, problem.forms, encoding=encoding)

    def own() -> Loaded:
        loaded = tables.read_message(
            path, kind, problem.forms, instance_readers=problem.instance_readers, encoding=encoding
        )
        drop_solve_options(loaded.message)
        return loaded

    def borrowed() -> Loaded:
        loaded = read_request(problem, path, encoding=encoding)
        return replace(loaded, message=request_for(method, loaded.message))

    try:
        first = own()
    except InvalidInputError:
        # Only a reading that ignores nothing may overrule the errors, or a misspelt setting would be dropped.
        with suppress(InvalidInputError):
            if not _ignored(second := borrowed()):
                return second
        raise
    if _ignored(first):
        with suppress(InvalidInputError):
            if (second := borrowed()).message == first.message and _ignored(second) < _ignored(first):
                return second
    return first


def _ignored(loaded: Loaded) -> int:
    return sum(notice.code in ("setting_ignored", "sheet_ignored", "field_ignored") for notice in loaded.notices)


def read_plan(problem: AnyProblem, path: StrPath, request: Message | Loaded, *, encoding: str | None = None) -> Loaded:
    """A plan for this request, from a file that holds a plan or an earlier answer."""
    message = request.message if isinstance(request, Loaded) else request
    plan_type = GetMessageClass(problem.solve_request().initial_plan.DESCRIPTOR)
    return tables.read_plan(
        path, plan_type, problem.forms, instance_in(message), plan_readers=problem.plan_readers, encoding=encoding
    )


def write_request(problem: AnyProblem, path: StrPath, request: Message, *, overwrite: bool = False) -> None:
    """Write a request as .json, as an .xlsx template, or as a folder of CSV files.

    A file that plantopt did not write, or that was edited since, is replaced only with `overwrite`.
    """
    tables.write_message(path, request, problem.forms, overwrite=overwrite)
