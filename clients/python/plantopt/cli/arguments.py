"""Every command and flag."""

import argparse
from pathlib import Path
from typing import Any

SERVICE_COMMANDS = {"serve": "run the server", "bench": "measure this machine's kernels and batching"}

_FILE = "a request as JSON, a workbook, a folder of CSV files or a benchmark file"
_PLAN = "as JSON, a workbook or CSV, or an earlier solve's output"
_EXIT = "exit status: 0 a feasible answer, 1 none or an infeasible plan, 2 bad input, 3 the server failed"


def parse(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="plantopt", description="Solve and check manufacturing problems.", epilog=_EXIT, allow_abbrev=False
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, epilog: str | None = None) -> argparse.ArgumentParser:
        description = f"{purpose[0].upper()}{purpose[1:]}."
        return commands.add_parser(name, help=purpose, description=description, epilog=epilog, allow_abbrev=False)

    command("problems", "list the problems and their examples")
    _add_example(command("example", "write an example request, to edit"))
    _add_solve(command("solve", "find a plan; Ctrl-C keeps the best one so far", _EXIT))
    _add_evaluate(command("evaluate", "check a plan of your own", _EXIT))
    _add_call(command("call", "call one of a problem's other RPCs, such as fit", _EXIT))
    for name, purpose in SERVICE_COMMANDS.items():
        command(name, purpose)

    arguments, rest = parser.parse_known_args(words)
    # argparse gives up on an optional FILE that comes after a flag.
    if rest and getattr(arguments, "file", "") is None and not rest[0].startswith("-"):
        arguments.file = Path(rest.pop(0))
    chosen = commands.choices[arguments.command]
    if rest:
        chosen.error(f"unrecognized arguments: {' '.join(map(repr, rest))}")
    if hasattr(arguments, "file") and (arguments.file is None) == (arguments.example is None):
        chosen.error("give either FILE or --example NAME")
    return arguments


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import distributions

        installed = (found for name in ("plantopt", "plantopt-client") for found in distributions(name=name))
        print(next((f"{found.name} {found.version}" for found in installed), "plantopt, not installed"))
        parser.exit()


def _add_example(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", metavar="PROBLEM", help="as `plantopt problems` lists it")
    parser.add_argument("name", metavar="NAME", help="one of its examples")
    parser.add_argument("--rpc", default="solve", help="the RPC that the request is for (default: solve)")
    parser.add_argument("--out", type=Path, metavar="FILE", help=".json, .xlsx or a folder for CSV (default: stdout)")


def _add_solve(parser: argparse.ArgumentParser) -> None:
    _add_input(parser).add_argument("--start", type=Path, metavar="PLAN", help=f"a plan to improve on, {_PLAN}")
    search = parser.add_argument_group("search (each overrides the request's own)")
    search.add_argument("--time-limit", metavar="SECONDS", help="when the answer is due (default: 10)")
    search.add_argument("--seed", metavar="N", help="where random choices start from (default: 0)")
    search.add_argument("--method", metavar="NAME", help="how to search (default: the problem's strongest)")
    search.add_argument("--step-limit", metavar="N", help="stop after N steps; such a run repeats exactly")
    search.add_argument("--target-gap", metavar="FRACTION", help="stop this near the bound, such as 0.01 or 1%%")
    search.add_argument("--max-solutions", metavar="N", help="the most plans to return")
    search.add_argument("--validate-only", action="store_const", const="true", help="only check the request")
    _add_output(parser).add_argument("--quiet", action="store_true", help="show no progress")


def _add_evaluate(parser: argparse.ArgumentParser) -> None:
    _add_input(parser).add_argument("--plan", type=Path, required=True, help=f"the plan to check, {_PLAN}")
    _add_output(parser)


def _add_call(parser: argparse.ArgumentParser) -> None:
    group = _add_input(parser, with_rpc=True)
    group.add_argument("--plan", type=Path, help=f"for an RPC that takes one, a plan {_PLAN}")
    group.add_argument("--time-limit", metavar="SECONDS", help="for an RPC that has one (default: 10)")
    group.add_argument("--seed", metavar="N", help="for an RPC that makes random choices (default: 0)")
    _add_output(parser)


def _add_input(parser: argparse.ArgumentParser, *, with_rpc: bool = False) -> Any:
    parser.add_argument("--server", metavar="HOST:PORT", help="a running server (default: start a private one)")
    group = parser.add_argument_group("input")
    group.add_argument("problem", metavar="PROBLEM", help="as `plantopt problems` lists it")
    if with_rpc:
        group.add_argument("rpc", metavar="RPC", help="as `plantopt problems` lists it")
    group.add_argument("file", nargs="?", type=Path, metavar="FILE", help=_FILE)
    group.add_argument("--example", metavar="NAME", help="an example, in place of FILE")
    group.add_argument(
        "--use",
        type=Path,
        metavar="ANSWER",
        help="take what an earlier call saved: a fitted model, or the last schedule",
    )
    group.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="FIELD=VALUE",
        help="set a scalar of the request by its path, such as options.seed=3; may be repeated",
    )
    return group


def _add_output(parser: argparse.ArgumentParser) -> Any:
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
    return group
