"""The problem and the request that the arguments name."""

import argparse
import difflib
from collections.abc import Iterable
from typing import Any

from plantopt.cli import console
from plantopt.client.calls import message_of
from plantopt.errors import FieldError, InvalidInputError
from plantopt.files import read_request, read_rpc_request
from plantopt.problem import AnyProblem
from plantopt.problems import PROBLEMS
from plantopt.saved_answers import use_answer
from plantopt.tables import Loaded


def problem_named(name: str) -> AnyProblem:
    if name not in PROBLEMS:
        raise InvalidInputError([FieldError("", unknown("problem", name, PROBLEMS))])
    return PROBLEMS[name]


def example_named(problem: AnyProblem, name: str, rpc: str) -> Any:
    examples = problem.examples_of(rpc)
    if name not in examples:
        raise InvalidInputError([FieldError("", unknown("example", name, examples))])
    return examples[name].request()


def request_given(problem: AnyProblem, arguments: argparse.Namespace) -> Any:
    """The example's message, or the file's with the places of its fields."""
    rpc = getattr(arguments, "rpc", None)
    if not arguments.file:
        request = example_named(problem, arguments.example, rpc or "solve")
    elif rpc:
        request = read_rpc_request(problem, rpc, arguments.file, encoding=arguments.encoding)
    else:
        request = read_request(problem, arguments.file, encoding=arguments.encoding)
    if arguments.use:
        notices = use_answer(problem, message_of(request), arguments.use, encoding=arguments.encoding)
        if isinstance(request, Loaded):
            request.notices.extend(notices)
        else:
            console.notices(notices)
    return request


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    choices = list(known)
    guess = "".join(f" (did you mean {near}?)" for near in difflib.get_close_matches(name.lower(), choices, 1))
    return f"there is no {kind} {name!r}{guess}; choose from {', '.join(choices)}"
