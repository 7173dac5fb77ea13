"""The steps of a command that calls the server: check the outputs, read, ask, and hand over the answer."""

import argparse
import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from plantopt.answer import Answer
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.cli import console
from plantopt.cli.access import client_for
from plantopt.cli.console import Exit
from plantopt.cli.inputs import problem_named, request_given
from plantopt.cli.outputs import Outputs
from plantopt.cli.settings import overriding
from plantopt.client.blocking import Client
from plantopt.errors import FieldError, InvalidInputError, ServerError
from plantopt.files import read_plan
from plantopt.problem import AnyProblem
from plantopt.result import Result

Ask = Callable[[Client, AnyProblem, Any, Any], Result[Any] | Answer]
"""The call itself, given the client, the problem, the request and the plan if there is one."""


def run_session(arguments: argparse.Namespace, plan_path: Path | None, ask: Ask) -> Exit:
    problem = problem_named(arguments.problem)
    if hasattr(arguments, "rpc") and arguments.picture and not problem.declared(arguments.rpc).picture:
        raise InvalidInputError([FieldError("", f"{problem.rpc_name(arguments.rpc)} has no picture", "--picture")])
    outputs = Outputs(problem, arguments, plan_path)
    status = None
    lingering = threading.Timer(2, console.note, ["finishing a compile, to start faster next time (Ctrl-C skips it)"])
    try:
        # The client comes first, so that a private server starts while the files are read.
        with client_for(arguments, [problem.name]) as client:
            request = request_given(problem, arguments)
            try:
                with overriding(request, problem.forms, arguments):
                    plan = read_plan(problem, plan_path, request, encoding=arguments.encoding) if plan_path else None
                    result = ask(client, problem, request, plan)
            except ServerError as error:
                if error.best:
                    outputs.deliver(error.best)
                raise
            with _ignoring_a_second_interrupt(result):
                status = outputs.deliver(result)
            lingering.start()
    except KeyboardInterrupt:
        # Once the answer is out, Ctrl-C only cuts short the wait for a private server.
        if status is None:
            raise
    finally:
        lingering.cancel()
    return status


@contextlib.contextmanager
def _ignoring_a_second_interrupt(result: Result[Any] | Answer) -> Iterator[None]:
    """People press Ctrl-C twice, and the second must not cost the plan that the first has kept."""
    summary = result.summary if isinstance(result, Result) else None
    interrupted = summary and summary.stop_reason == common.STOP_REASON_INTERRUPTED
    before = signal.signal(signal.SIGINT, signal.SIG_IGN) if interrupted else None
    try:
        yield
    finally:
        if before is not None:
            signal.signal(signal.SIGINT, before)
