"""The reply to one of a problem's own RPCs, with its request, ready to be read, saved or drawn."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from plantopt.extras import require
from plantopt.files import StrPath
from plantopt.notices import Notice, gravest_first, notices_of
from plantopt.problem import Problem, Rpc, request_for
from plantopt.result import Result, with_notices
from plantopt.tables import Table, tables_of, write_drawing, write_message
from plantopt.tables.layout import instance_in
from plantopt.tables.own_columns import OwnColumns

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Answer:
    """What `Result` is to Solve and Evaluate, for an RPC such as Fit."""

    problem: Problem[Any, Any, Any]
    rpc: str
    request: Any = field(repr=False)
    response: Any = field(repr=False)
    client_warnings: tuple[Notice, ...] = field(default=(), repr=False)
    own_columns: OwnColumns = field(default_factory=dict, repr=False)

    @property
    def declared(self) -> Rpc:
        return self.problem.declared(self.rpc)

    @property
    def feasible(self) -> bool:
        # Solve and Evaluate can be called by name too.
        if self.problem.rpc(self.rpc).name in ("Solve", "Evaluate"):
            return (result := Result(self.problem, self.request, self.response)).feasible and not result.partial
        return self.declared.feasible(self.response)

    @property
    def sentences(self) -> Sequence[str]:
        return self.declared.describe(self.request, self.response)

    @property
    def notices(self) -> list[Notice]:
        return gravest_first(
            [*notices_of(getattr(self.response, "summary", None)), *notices_of(self.response), *self.client_warnings]
        )

    @property
    def warnings(self) -> list[str]:
        return [notice.message for notice in self.notices]

    def noted_response(self) -> Any:
        return with_notices(self.response, self.client_warnings)

    @property
    def drawable(self) -> bool:
        return bool(self.declared.picture)

    def tables(self) -> dict[str, Table]:
        return tables_of(self.response, self.problem.forms, instance_in(self.request))

    def figure(self) -> "Figure":
        require("matplotlib", "a picture")
        from plantopt.report.picture import drawn_by

        if not self.drawable:
            raise LookupError(f"{self.rpc} has no picture")
        return drawn_by(self.declared.picture, self.request, self.response)

    def write(self, path: StrPath, *, overwrite: bool = False) -> None:
        """Save the answer as .json, or with its request as .xlsx or a folder of CSV files."""
        if self.declared.builds_request:
            built = request_for(self.problem.rpc("Solve"), self.response)
            write_message(path, built, self.problem.forms, own_columns=self.own_columns, overwrite=overwrite)
        else:
            write_message(
                path,
                self.noted_response(),
                self.problem.forms,
                request=self.request,
                own_columns=self.own_columns,
                overwrite=overwrite,
            )

    def write_picture(self, path: StrPath, *, overwrite: bool = False) -> None:
        figure = self.figure()
        from plantopt.report.picture import picture_bytes

        write_drawing(path, picture_bytes(figure, Path(path).suffix), overwrite=overwrite)

    def write_report(self, path: StrPath, *, overwrite: bool = False) -> None:
        require("matplotlib", "a report")
        from plantopt.report.answers import page_of

        write_drawing(path, page_of(self).encode(), overwrite=overwrite)

    def __str__(self) -> str:
        from plantopt.report.answers import text_of

        return text_of(self)
