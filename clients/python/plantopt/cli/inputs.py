"""The problem and the request that the arguments name."""

import argparse
import difflib
from collections.abc import Iterable
from typing import Any

from plantopt.errors import FieldError, InvalidInputError
from plantopt.files import read_request
from plantopt.problem import Problem
from plantopt.problems import PROBLEMS


def problem_named(name: str) -> Problem[Any, Any, Any]:
    if name not in PROBLEMS:
        raise InvalidInputError([FieldError("", unknown("problem", name, PROBLEMS))])
    return PROBLEMS[name]


def example_named(problem: Problem[Any, Any, Any], name: str) -> Any:
    if name not in problem.examples:
        raise InvalidInputError([FieldError("", unknown("example", name, problem.examples))])
    return problem.examples[name].request()


def request_given(problem: Problem[Any, Any, Any], arguments: argparse.Namespace) -> Any:
    """The example's message, or the file's with the places of its fields."""
    return read_request(problem, arguments.file) if arguments.file else example_named(problem, arguments.example)


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    choices = list(known)
    guess = "".join(f" (did you mean {near}?)" for near in difflib.get_close_matches(name.lower(), choices, 1))
    return f"there is no {kind} {name!r}{guess}; choose from {', '.join(choices)}"
