"""`plantopt solve`."""

import argparse

from plantopt.cli.console import Exit
from plantopt.cli.inputs import problem_named, request_given
from plantopt.cli.outputs import Outputs
from plantopt.cli.progress import ProgressLine
from plantopt.cli.settings import overriding
from plantopt.client.blocking import Client
from plantopt.errors import ServerError
from plantopt.files import read_plan


def run(arguments: argparse.Namespace) -> Exit:
    problem = problem_named(arguments.problem)
    outputs = Outputs(arguments, arguments.start)
    # The client comes first, so that a private server starts while the files are read.
    with Client(arguments.server) as client:
        request = request_given(problem, arguments)
        try:
            with overriding(request, problem.forms, arguments):
                start = read_plan(problem, arguments.start, request) if arguments.start else None
                with ProgressLine(arguments.quiet) as line:
                    result = client.solve(problem, request, start=start, on_progress=line.update, interruptible=True)
        except ServerError as error:
            if error.best:
                outputs.deliver(error.best)
            raise
        return outputs.deliver(result)
