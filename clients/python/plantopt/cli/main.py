"""The entry point: it picks the command and turns errors into exit statuses."""

import importlib
import io
import os
import subprocess
import sys
import traceback
from collections.abc import Sequence

from plantopt.cli import console
from plantopt.cli.arguments import SERVICE_COMMANDS, parse
from plantopt.cli.console import Exit
from plantopt.client.private_server import service_command
from plantopt.errors import InvalidInputError, PlantoptError, ServerError


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        if words and words[0] in SERVICE_COMMANDS:
            return _become_service(words)
        arguments = parse(words)
        # gRPC's own log would repeat, less clearly, what the error says.
        os.environ.setdefault("GRPC_VERBOSITY", "NONE")
        # Only the chosen command is imported, which keeps --help quick.
        status: Exit = importlib.import_module(f"plantopt.cli.commands.{arguments.command}").run(arguments)
        return status
    except InvalidInputError as error:
        for fault in error.errors:
            console.error(str(fault))
        return Exit.BAD_INPUT
    except PlantoptError as error:
        console.error(str(error))
        return Exit.FAILED if isinstance(error, ServerError) else Exit.BAD_INPUT
    except KeyboardInterrupt:
        console.note("interrupted")
        return Exit.INTERRUPTED
    except Exception:
        # Python's own status for a crash is 1, which a script would read as "infeasible".
        traceback.print_exc()
        return Exit.FAILED


def _become_service(words: list[str]) -> int:
    """Replace this process, so that signals reach the server itself. Windows has no such thing."""
    command = service_command(*words)
    if os.name == "posix":
        os.execv(command[0], command)
    return subprocess.call(command)
