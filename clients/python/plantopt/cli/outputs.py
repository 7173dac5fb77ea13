"""Where an answer goes. Every path is checked before the solve, so that no search is wasted on a typing error."""

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from plantopt.answer import Answer
from plantopt.cli import console
from plantopt.cli.console import Exit
from plantopt.errors import FieldError, InvalidInputError
from plantopt.extras import require
from plantopt.problem import Problem
from plantopt.report.words import only_validated
from plantopt.result import Result
from plantopt.tables import check_output, check_writable, to_json

_SUFFIXES = {"--report": (".html", ".htm"), "--picture": (".svg", ".png")}


class Outputs:
    def __init__(self, problem: Problem[Any, Any, Any], arguments: argparse.Namespace, plan: Path | None) -> None:
        self._json: bool = arguments.json
        flags = {"--out": arguments.out, "--report": arguments.report, "--picture": arguments.picture}
        self._paths: dict[str, Path] = {flag: path for flag, path in flags.items() if path is not None}
        # The problem's own formats are of a solution, which another RPC's answer lacks.
        takers = () if hasattr(arguments, "rpc") else ("--out", "--picture")
        self._own = {flag for flag in takers if flag in self._paths and problem.format_of(self._paths[flag])}
        self._suffixes = _SUFFIXES | {"--picture": (*_SUFFIXES["--picture"], *(problem.formats if takers else ()))}
        # An earlier answer in JSON may be improved in place; a planner's own sheet holds more than we would write.
        kept = [
            *(getattr(arguments, name, None) for name in ("file", "use")),
            None if plan and plan.suffix.lower() == ".json" else plan,
        ]
        if errors := list(self._faults([path for path in kept if path is not None])):
            raise InvalidInputError(errors)

    def _faults(self, inputs: list[Path]) -> Iterator[FieldError]:
        for flag, path in self._paths.items():
            if flag in _SUFFIXES and flag not in self._own:
                require("matplotlib", flag)
                if path.suffix.lower() not in (allowed := self._suffixes[flag]):
                    yield FieldError("", f"the name must end in {' or '.join(allowed)}", f"{flag} {path}")
                    continue
            try:
                check_writable(path) if flag in _SUFFIXES or flag in self._own else check_output(path)
            except InvalidInputError as refusal:
                yield from refusal.errors
            else:
                if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
                    yield FieldError("", "this would overwrite the input; choose another name", f"{flag} {path}")

    def deliver(self, result: Result[Any] | Answer) -> Exit:
        """Print the answer, then write each file. One that fails does not cost the others."""
        if self._json:
            for notice in result.client_warnings:
                console.warning(notice.message)
        console.show(to_json(result.response) if self._json else str(result))

        writers: dict[str, Callable[[Path], None]]
        writers = {"--out": result.write, "--report": result.write_report, "--picture": result.write_picture}
        errors: list[FieldError] = []
        for flag, path in self._paths.items():
            if (flag == "--picture" or flag in self._own) and not result.drawable:
                console.warning(f"there is no plan to draw, so {path} was not written")
                continue
            try:
                writers[flag](path)
                console.note(f"wrote {path}")
            except InvalidInputError as refusal:
                errors += refusal.errors
        if errors:
            raise InvalidInputError(errors)
        if isinstance(result, Result) and result.partial:
            return Exit.INFEASIBLE
        validated = isinstance(result, Result) and only_validated(result)
        return Exit.OK if result.feasible or validated else Exit.INFEASIBLE
