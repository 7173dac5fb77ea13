"""`plantopt evaluate`."""

import argparse

from plantopt.cli.console import Exit
from plantopt.cli.session import run_session
from plantopt.client.blocking import Client


def run(arguments: argparse.Namespace) -> Exit:
    return run_session(arguments, arguments.plan, Client.evaluate)
