"""`plantopt evaluate`."""

import argparse

from plantopt.cli.console import Exit
from plantopt.cli.inputs import problem_named, request_given
from plantopt.cli.outputs import Outputs
from plantopt.cli.settings import overriding
from plantopt.client.blocking import Client
from plantopt.files import read_plan


def run(arguments: argparse.Namespace) -> Exit:
    problem = problem_named(arguments.problem)
    outputs = Outputs(arguments, arguments.plan)
    with Client(arguments.server) as client:
        request = request_given(problem, arguments)
        with overriding(request, problem.forms, arguments):
            result = client.evaluate(problem, request, read_plan(problem, arguments.plan, request))
        return outputs.deliver(result)
