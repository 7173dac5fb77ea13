"""`plantopt call`: any other RPC of a problem, with the same files in and out."""

import argparse
from typing import Any

from plantopt.answer import Answer
from plantopt.cli.console import Exit
from plantopt.cli.session import run_session
from plantopt.client.blocking import Client
from plantopt.client.calls import message_of, own_columns_of
from plantopt.problem import AnyProblem
from plantopt.tables import Loaded


def run(arguments: argparse.Namespace) -> Exit:
    def call(client: Client, problem: AnyProblem, request: Any, plan: Any) -> Answer:
        response = client.call(problem, arguments.rpc, request, plan=plan)
        notices = [notice for file in (request, plan) if isinstance(file, Loaded) for notice in file.notices]
        return Answer(
            problem, arguments.rpc, message_of(request), response, tuple(notices), own_columns_of(request, plan)
        )

    return run_session(arguments, arguments.plan, call)
