"""`plantopt example`: a request to edit."""

import argparse
from pathlib import Path

from google.protobuf.message_factory import GetMessageClass

from plantopt.cli import console
from plantopt.cli.console import Exit
from plantopt.cli.inputs import example_named, problem_named
from plantopt.errors import FieldError, InvalidInputError
from plantopt.problem import AnyProblem
from plantopt.tables import to_json, write_message
from plantopt.tables.formats.text_files import read_bytes
from plantopt.tables.writing.replacing import Role


def run(arguments: argparse.Namespace) -> Exit:
    problem = problem_named(arguments.problem)
    if arguments.name is not None:
        request = example_named(problem, arguments.name, arguments.rpc)
    elif arguments.out is None or arguments.out.suffix.lower() == ".json":
        examples = ", ".join(problem.examples_of(arguments.rpc))
        raise InvalidInputError(
            [FieldError("", f"name an example ({examples}), or give --out FILE.xlsx for a blank one")]
        )
    else:
        request = GetMessageClass(problem.rpc(arguments.rpc).input_type)()
    if arguments.out is None:
        console.show(to_json(request))
    else:
        overwrite = arguments.overwrite or _is_an_example(arguments.out, problem)
        write_message(arguments.out, request, problem.forms, overwrite=overwrite, role=Role.EXAMPLE)
        console.note(f"wrote {arguments.out}")
    return Exit.OK


def _is_an_example(path: Path, problem: AnyProblem) -> bool:
    """JSON has no room for a mark, so only its content shows that nobody has edited it."""
    if path.suffix.lower() != ".json" or not path.is_file():
        return False
    held = read_bytes(path).rstrip()
    examples = (one for rpc in ("Solve", *problem.rpcs) for one in problem.examples_of(rpc).values())
    return any(to_json(example.request()).encode() == held for example in examples)
