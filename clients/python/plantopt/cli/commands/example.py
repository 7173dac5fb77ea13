"""`plantopt example`: a request to edit."""

import argparse

from google.protobuf.message_factory import GetMessageClass

from plantopt.cli import console
from plantopt.cli.console import Exit
from plantopt.cli.inputs import example_named, problem_named
from plantopt.errors import FieldError, InvalidInputError
from plantopt.files import write_request
from plantopt.tables import to_json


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
        write_request(problem, arguments.out, request)
        console.note(f"wrote {arguments.out}")
    return Exit.OK
