"""A problem's requests and plans, from and to files."""

from dataclasses import dataclass
from os import PathLike
from typing import Any, Generic

from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass

from plantopt import tables
from plantopt.problem import Problem, Request
from plantopt.tables import Loaded

StrPath = str | PathLike[str]


@dataclass(frozen=True)
class LoadedRequest(Loaded, Generic[Request]):
    """Loaded, with the type of its message known."""

    message: Request


def read_request(problem: Problem[Request, Any, Any], path: StrPath) -> LoadedRequest[Request]:
    """A Solve request from JSON, a workbook, a folder of CSV files or a benchmark file.

    Hand the client the whole of what this returns, and the server's errors will name the cell.
    """
    readers = problem.instance_readers
    loaded = tables.read_message(path, problem.solve_request, problem.forms, instance_readers=readers)
    return LoadedRequest(**vars(loaded))


def read_plan(problem: Problem[Request, Any, Any], path: StrPath, request: Request | Loaded) -> Loaded:
    """A plan for this request, from a file that holds a plan or an earlier answer."""
    message: Any = request.message if isinstance(request, Loaded) else request
    plan_type = GetMessageClass(message.initial_plan.DESCRIPTOR)
    return tables.read_plan(path, plan_type, problem.forms, message.instance)


def write_request(problem: Problem[Any, Any, Any], path: StrPath, request: Message) -> None:
    """Write a request as .json, as an .xlsx template, or as a folder of CSV files."""
    tables.write_message(path, request, problem.forms)
