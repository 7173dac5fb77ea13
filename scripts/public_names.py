"""Write the names that programs may rely on to released/names.txt; with --check, fail if one of those has gone."""

import argparse
import inspect
import pkgutil
import sys
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import MagicMock

import plantopt
from plantopt.cli.arguments import SERVICE_COMMANDS, command_line
from plantopt.cli.console import Exit
from plantopt.client.solving import Options
from plantopt.problems import PROBLEMS
from plantopt_service.settings import flags
from plantopt_service.telemetry.metrics import Metrics
from plantopt_service.telemetry.state import StateCollector

RELEASED = Path(__file__).resolve().parent.parent / "released" / "names.txt"
HEADING = """\
# What the last release promised, beside protos.binpb. `make release` writes it, and `make lint` holds the code to it.
# Each line has a name, then its members, arguments or labels. A number is an argument's position.
"""
_CALLS = "solve stream evaluate score call close jobs"
_JOBS = "submit result watch get stop list delete"
_OUTPUT = "request response feasible warnings tables figure write write_picture write_report"
# The public members of each class.
MEMBERS = {
    "plantopt.Client": _CALLS,
    "plantopt.AsyncClient": _CALLS,
    "plantopt.Result": f"{_OUTPUT} plan objectives solutions summary baseline final seconds",
    "plantopt.Answer": _OUTPUT,
    "plantopt.Scores": "objective_names objectives violations",
    "plantopt.FieldError": "path message place",
    "plantopt.InvalidInputError": "errors",
    "plantopt.ServerError": "code best",
    "plantopt.ServerBusyError": "retry_delay",
    "plantopt.client.jobs.Jobs": _JOBS,
    "plantopt.client.jobs.AsyncJobs": _JOBS,
    "plantopt.problem.Problem": "name purpose examples examples_of solve_request solve_response",
    "plantopt.problem.Example": "request",
    "plantopt.tables.Loaded": "message warnings",
    "plantopt.tables.Table": "columns rows records frame",
}
MADE_BY_CALLERS = ("plantopt.Client", "plantopt.AsyncClient", "plantopt.Credentials", "plantopt.Answer")
OTHER_NAMES = (
    "plantopt.problems.PROBLEMS",
    "plantopt.problems.distributed_scheduling.fjs.read_fjs",
    "plantopt.tensors.to_tensor",
    "plantopt.tensors.from_tensor",
)

Names = Iterator[tuple[str, list[str]]]


def arguments_of(function: object) -> list[str]:
    words = []
    for each in inspect.signature(function).parameters.values():
        if each.kind == each.VAR_KEYWORD:
            words += Options.__annotations__
        elif each.name != "self":
            words.append(each.name if each.kind == each.KEYWORD_ONLY else f"{len(words) + 1}={each.name}")
    return words


def has_member(kind: type, name: str) -> bool:
    declared = (vars(base).get("__annotations__", ()) for base in kind.__mro__)
    return hasattr(kind, name) or any(name in each for each in declared) or f"self.{name} =" in inspect.getsource(kind)


def python_names() -> Names:
    for name in sorted({*(f"plantopt.{each}" for each in plantopt.__all__), *MEMBERS, *OTHER_NAMES}):
        named = pkgutil.resolve_name(name)
        members = [each for each in MEMBERS.get(name, "").split() if has_member(named, each)]
        yield name, arguments_of(named) if inspect.isfunction(named) else members
        if name in MADE_BY_CALLERS:
            yield f"{name}()", arguments_of(named)
        for member in members:
            if inspect.isfunction(method := getattr(named, member, None)):
                yield f"{name}.{member}", arguments_of(method)
    for name, problem in PROBLEMS.items():
        yield f"plantopt.problems.{name.replace('-', '_')}.PROBLEM.examples", list(problem.examples)


def commands(parser: argparse.ArgumentParser) -> Names:
    yield parser.prog, [flag for action in parser._actions if action.dest != "help" for flag in action.option_strings]
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                if name not in SERVICE_COMMANDS:
                    yield from commands(inner)


def metrics() -> Names:
    for collector in Metrics().registry._collector_to_names:
        if name := getattr(collector, "_name", None):
            yield f"{collector._type} {name}", list(collector._labelnames)
    for family in StateCollector(MagicMock(), bool).collect():
        yield f"{family.type} {family.name}", list(family._labelnames)


def public_names() -> Names:
    yield from python_names()
    yield from commands(command_line())
    yield "plantopt serve", [f"--{flag.name}" for group in flags({}).values() for flag in group]
    yield "exit status", [f"{each.value}={each.name}" for each in Exit]
    yield from metrics()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true")
    today = dict(public_names())
    if not parser.parse_args().check:
        RELEASED.write_text(HEADING + "".join(" ".join([f"{name}:", *words]) + "\n" for name, words in today.items()))
        return
    gone = []
    for name, _, words in (line.partition(":") for line in RELEASED.read_text().splitlines() if line[0] != "#"):
        gone += [f"{name}: {word}" for word in words.split() if word not in today[name]] if name in today else [name]
    if gone:
        sys.exit("These were released, and must stay:\n" + "\n".join(gone))


if __name__ == "__main__":
    main()
