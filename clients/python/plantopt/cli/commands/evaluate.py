"""`plantopt evaluate`."""

import argparse

from plantopt.cli.console import Exit
from plantopt.cli.session import run_session
from plantopt.client.blocking import Client
from plantopt.errors import FieldError, InvalidInputError
from plantopt.tables.reading.loading import is_solved


def run(arguments: argparse.Namespace) -> Exit:
    if not arguments.plan and not (arguments.file and is_solved(arguments.file)):
        raise InvalidInputError([FieldError("", "is required, unless FILE is a solved workbook or folder", "--plan")])
    return run_session(arguments, arguments.plan or arguments.file, Client.evaluate)
