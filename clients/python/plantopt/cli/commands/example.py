"""`plantopt example`: a request to edit."""

import argparse

from plantopt.cli import console
from plantopt.cli.console import Exit
from plantopt.cli.inputs import example_named, problem_named
from plantopt.files import write_request
from plantopt.tables import to_json


def run(arguments: argparse.Namespace) -> Exit:
    problem = problem_named(arguments.problem)
    request = example_named(problem, arguments.name, arguments.rpc)
    if arguments.out is None:
        console.show(to_json(request))
    else:
        write_request(problem, arguments.out, request)
        console.note(f"wrote {arguments.out}")
    return Exit.OK
