"""`plantopt solve`."""

import argparse
from typing import Any

from plantopt.cli.console import Exit
from plantopt.cli.progress import ProgressLine
from plantopt.cli.session import run_session
from plantopt.client.blocking import Client
from plantopt.problem import AnyProblem
from plantopt.result import Result


def run(arguments: argparse.Namespace) -> Exit:
    def solve(client: Client, problem: AnyProblem, request: Any, start: Any) -> Result[Any]:
        with ProgressLine(arguments.quiet) as line:
            return client.solve(problem, request, start=start, on_progress=line.update, interruptible=True)

    return run_session(arguments, arguments.start, solve)
