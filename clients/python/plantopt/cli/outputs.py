"""Where an answer goes. Every path is checked before the solve, so that no search is wasted on a typing error."""

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from plantopt.answer import Answer
from plantopt.cli import console
from plantopt.cli.console import Exit
from plantopt.errors import FieldError, InvalidInputError
from plantopt.extras import require, require_for_report
from plantopt.problem import AnyProblem
from plantopt.report.words import is_fine
from plantopt.result import Result
from plantopt.tables import check_output, check_writable, to_json
from plantopt.tables.writing.replacing import check_drawing
from plantopt.tables.writing.saving import check_replaceable

_SUFFIXES = {"--report": (".html", ".htm"), "--picture": (".svg", ".png")}


class Outputs:
    def __init__(self, problem: AnyProblem, arguments: argparse.Namespace, plan: Path | None) -> None:
        self._json: bool = arguments.json
        self._overwrite: bool = arguments.overwrite
        self._forms = problem.forms
        rpc = getattr(arguments, "rpc", "Evaluate" if arguments.command == "evaluate" else "Solve")
        solve = problem.solve_request.DESCRIPTOR
        self._kinds = (
            problem.rpc(rpc).output_type,
            problem.rpc(rpc).input_type if hasattr(arguments, "rpc") else solve,
        )
        if problem.declared(rpc).builds_request:
            self._kinds = (solve, None)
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
                require_for_report() if flag == "--report" else require("matplotlib", flag)
                if path.suffix.lower() not in (allowed := self._suffixes[flag]):
                    yield FieldError("", f"the name must end in {' or '.join(allowed)}", f"{flag} {path}")
                    continue
            try:
                is_drawing = flag in _SUFFIXES or flag in self._own
                check_writable(path) if is_drawing else check_output(path)
                if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
                    yield FieldError("", "this would overwrite the input; choose another name", f"{flag} {path}")
                elif not self._overwrite:
                    check_drawing(path) if is_drawing else check_replaceable(path, self._forms, *self._kinds)
            except InvalidInputError as refusal:
                yield from refusal.errors

    def deliver(self, result: Result[Any] | Answer) -> Exit:
        """Print the answer, then write each file. One that fails does not cost the others."""
        if self._json:
            console.notices(result.client_warnings)
        console.show(to_json(result.noted_response()) if self._json else str(result))

        writers: dict[str, Callable[..., None]]
        writers = {"--out": result.write, "--report": result.write_report, "--picture": result.write_picture}
        errors: list[FieldError] = []
        for flag, path in self._paths.items():
            if (flag == "--picture" or flag in self._own) and not result.drawable:
                console.warning(f"there is no plan to draw, so {path} was not written")
                continue
            try:
                writers[flag](path, overwrite=self._overwrite)
                console.note(f"wrote {path}")
            except InvalidInputError as refusal:
                errors += refusal.errors
        if errors:
            raise InvalidInputError(errors)
        return Exit.OK if (is_fine(result) if isinstance(result, Result) else result.feasible) else Exit.INFEASIBLE
