"""Every command and flag."""

import argparse
import os
from functools import partial
from pathlib import Path
from typing import Any

SERVICE_COMMANDS = {"serve": "run the server", "bench": "measure this machine's kernels and batching"}

_FILE = "a request as JSON, a workbook, a folder of CSV files or a benchmark file"
_PLAN = "as JSON, a workbook or CSV, or an earlier solve's output"
_JOB_SERVER = "localhost:50051"
_EXIT = (
    "exit status: 0 a feasible answer; 1 none, an infeasible plan, or a plan that leaves work out; 2 bad input; "
    "3 the server failed"
)


def command_line() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="plantopt", description="Solve and check manufacturing problems.", epilog=_EXIT, allow_abbrev=False
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    command = partial(_command, commands)
    command("problems", "list the problems and their examples")
    _add_example(command("example", "write a request to edit: an example, or a blank template"))
    _add_solve(command("solve", "find a plan; Ctrl-C keeps the best one so far", _EXIT))
    _add_evaluate(command("evaluate", "check a plan of your own", _EXIT))
    _add_call(command("call", "call one of a problem's other RPCs, such as fit", _EXIT))
    _add_jobs(command("jobs", "run Solves that outlive this command and the server"))
    _add_keys(command("keys", "make a key for a caller"))
    protos = command("protos", "write the contract's .proto files")
    protos.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder to write them in")
    _add_overwrite(protos)
    for name, purpose in SERVICE_COMMANDS.items():
        command(name, purpose)
    return parser


def parse(words: list[str]) -> argparse.Namespace:
    arguments, rest = command_line().parse_known_args(words)
    # argparse gives up on an optional FILE or NAME that comes after a flag.
    if rest and getattr(arguments, "file", "") is None and not rest[0].startswith("-"):
        arguments.file = Path(rest.pop(0))
    if rest and getattr(arguments, "name", "") is None and not rest[0].startswith("-"):
        arguments.name = rest.pop(0)
    chosen = arguments.parser
    if rest:
        chosen.error(f"unrecognized arguments: {' '.join(map(repr, rest))}")
    if hasattr(arguments, "file") and (arguments.file is None) == (arguments.example is None):
        chosen.error("give either FILE or --example NAME")
    return arguments


def _command(commands: Any, name: str, purpose: str, epilog: str | None = None) -> argparse.ArgumentParser:
    description = f"{purpose[0].upper()}{purpose[1:]}."
    parser: argparse.ArgumentParser = commands.add_parser(
        name, help=purpose, description=description, epilog=epilog, allow_abbrev=False
    )
    parser.set_defaults(parser=parser)
    return parser


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import distributions

        installed = (found for name in ("plantopt", "plantopt-client") for found in distributions(name=name))
        print(next((f"{found.name} {found.version}" for found in installed), "plantopt, not installed"))
        parser.exit()


def _add_example(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", metavar="PROBLEM", help="as `plantopt problems` lists it")
    parser.add_argument("name", nargs="?", metavar="NAME", help="one of its examples (default: blank tables)")
    parser.add_argument("--rpc", default="solve", help="the RPC that the request is for (default: solve)")
    parser.add_argument("--out", type=Path, metavar="FILE", help=".json, .xlsx or a folder for CSV (default: stdout)")
    _add_overwrite(parser)


def _add_overwrite(parser: Any) -> None:
    parser.add_argument(
        "--overwrite", action="store_true", help="also replace files that are yours, or that you edited"
    )


def _add_solve(parser: argparse.ArgumentParser) -> None:
    _add_search(parser)
    _add_output(parser)
    _add_server(parser)


def _add_search(parser: argparse.ArgumentParser) -> None:
    _add_input(parser).add_argument("--start", type=Path, metavar="PLAN", help=f"a plan to improve on, {_PLAN}")
    search = parser.add_argument_group("search (each overrides the request's own)")
    search.add_argument("--time-limit", metavar="SECONDS", help="when the answer is due (default: 10)")
    search.add_argument("--seed", metavar="N", help="where random choices start from (default: 0)")
    search.add_argument("--method", metavar="NAME", help="how to search (default: the problem's strongest)")
    search.add_argument("--step-limit", metavar="N", help="stop after N steps; such a run repeats exactly")
    search.add_argument("--target-gap", metavar="FRACTION", help="stop this near the bound, such as 0.01 or 1%%")
    search.add_argument("--max-solutions", metavar="N", help="the most plans to return")
    search.add_argument("--validate-only", action="store_const", const="true", help="only check the request")


def _add_evaluate(parser: argparse.ArgumentParser) -> None:
    _add_input(parser).add_argument("--plan", type=Path, help=f"the plan to check, {_PLAN} (default: the one in FILE)")
    _add_output(parser)
    _add_server(parser)


def _add_call(parser: argparse.ArgumentParser) -> None:
    group = _add_input(parser, with_rpc=True)
    group.add_argument("--plan", type=Path, help=f"for an RPC that takes one, a plan {_PLAN}")
    group.add_argument("--time-limit", metavar="SECONDS", help="for an RPC that has one (default: 10)")
    group.add_argument("--seed", metavar="N", help="for an RPC that makes random choices (default: 0)")
    _add_output(parser)
    _add_server(parser)


def _add_jobs(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    purposes = {
        "submit": "store a Solve as a job, and print its id",
        "list": "list jobs, the newest first",
        "watch": "follow a job until it ends",
        "stop": "end a job now, and keep its best plan",
        "result": "wait for a job's end, and give its answer as solve does",
        "delete": "remove a job with its request and result",
    }
    parsers = {name: _command(actions, name, purpose) for name, purpose in purposes.items()}
    _add_search(submit := parsers["submit"])
    submit.add_argument("--request-id", metavar="TEXT", help="your key for it; submitting it again gives the same job")
    submit.add_argument("--label", default="", metavar="TEXT", help="a text for the list")
    listing = parsers["list"]
    listing.add_argument("--state", choices=("queued", "running", "finished", "stopped", "failed"), help="only these")
    listing.add_argument("--problem", metavar="PROBLEM", help="only this problem's")
    listing.add_argument("--limit", type=_count, default=50, metavar="N", help="the most to show (default: 50)")
    _add_output(parsers["result"])
    for name, action in parsers.items():
        if name not in ("submit", "list"):
            action.add_argument("id", metavar="ID", help="as submit printed it")
        if name not in ("result", "delete"):
            action.add_argument("--json", action="store_true", help="print JSON, one line for each message")
        _add_server(action, _JOB_SERVER)


def _count(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) <= 10**6:
        raise argparse.ArgumentTypeError(f"must be a whole number from 1 to 1000000, not {text!r}")
    return int(text)


def _add_keys(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    add = _command(actions, "add", "print a new key, and add its hash to a server's keys file")
    add.add_argument("tenant", metavar="TENANT", help="whose it is; a tenant's keys all see the same jobs")
    add.add_argument("--keys-file", type=Path, required=True, metavar="FILE", help="made if it is not there")


def _add_server(parser: argparse.ArgumentParser, default: str | None = None) -> None:
    group = parser.add_argument_group("server", "A key comes from --key-file, or else from PLANTOPT_KEY.")
    group.add_argument(
        "--server",
        default=os.environ.get("PLANTOPT_SERVER") or default,
        metavar="HOST:PORT",
        help=f"a running server (default: PLANTOPT_SERVER, or else {default or 'start a private one'})",
    )
    group.add_argument("--key-file", type=Path, metavar="FILE", help="holds the key, and nothing else")
    group.add_argument("--tls", action="store_true", help="use TLS, and trust the system's authorities")
    group.add_argument("--tls-ca", type=Path, metavar="FILE", help="use TLS, and trust this authority")
    group.add_argument("--tls-cert", type=Path, metavar="FILE", help="for mutual TLS: this client's certificate")
    group.add_argument("--tls-key", type=Path, metavar="FILE", help="and its private key")
    group.add_argument("--allow-plaintext-key", action="store_true", help="send the key to another machine without TLS")


def _add_input(parser: argparse.ArgumentParser, *, with_rpc: bool = False) -> Any:
    group = parser.add_argument_group("input")
    group.add_argument("problem", metavar="PROBLEM", help="as `plantopt problems` lists it")
    if with_rpc:
        group.add_argument("rpc", metavar="RPC", help="as `plantopt problems` lists it")
    group.add_argument("file", nargs="?", type=Path, metavar="FILE", help=_FILE)
    group.add_argument("--example", metavar="NAME", help="an example, in place of FILE")
    group.add_argument("--encoding", metavar="NAME", help="of CSV files, such as cp1250 or gbk (default: detected)")
    group.add_argument(
        "--use",
        type=Path,
        metavar="ANSWER",
        help="take what an earlier call saved: a fitted model, or the last plan as today's",
    )
    group.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="FIELD=VALUE",
        help="set a scalar of the request by its path, such as options.seed=3; may be repeated",
    )
    return group


def _add_output(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print the response as JSON, and nothing else")
    group.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        help="save the answer: .json, .xlsx, a folder for CSV, or a format of the problem's own, such as .dxf",
    )
    group.add_argument("--report", type=Path, metavar="FILE.html", help="write a page to read or print")
    group.add_argument(
        "--picture", type=Path, metavar="FILE.svg|png", help="draw the plan; a format of the problem's own will do too"
    )
    _add_overwrite(group)
    group.add_argument("--quiet", action="store_true", help="show no progress")
