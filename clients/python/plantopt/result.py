"""An answer together with its question, ready to be read, saved or drawn."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, cast

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.extras import require
from plantopt.files import StrPath
from plantopt.notices import Notice, add_notices, gravest_first, notices_of
from plantopt.problem import Problem, Response, Scene
from plantopt.tables import Table, tables_of, write_drawing, write_message
from plantopt.tables.own_columns import OwnColumns

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def with_notices(response: Response, notices: Sequence[Notice]) -> Response:
    """A copy that has these notices in its summary; without one, in its own list or its first solution's."""
    if not notices:
        return response
    noted: Any = copy.deepcopy(response)
    assessments = [solution.assessment for solution in getattr(noted, "solutions", ())[:1]]
    for holder in (getattr(noted, "summary", None), noted, *assessments):
        if hasattr(holder, "notices"):
            add_notices(holder, notices)
            break
    return cast(Response, noted)


@dataclass(frozen=True)
class Result(Generic[Response]):
    """A reply to Solve or Evaluate. `index` picks one of its solutions; the first is the recommended one."""

    problem: Problem[Any, Any, Any]
    request: Any = field(repr=False)
    """The Solve request, as it was sent."""
    response: Response = field(repr=False)
    baseline: Any = field(default=None, repr=False)
    """The checker's verdict on the start plan, as a Solution; None without one."""
    client_warnings: tuple[Notice, ...] = field(default=(), repr=False)
    own_columns: OwnColumns = field(default_factory=dict, repr=False)

    @property
    def solutions(self) -> Sequence[Any]:
        return getattr(self.response, "solutions", ())

    @property
    def summary(self) -> common.Summary | None:
        """How the run went; None for an Evaluate."""
        return getattr(self.response, "summary", None)

    @property
    def final(self) -> bool:
        """False for an improvement in a stream."""
        return self.summary is None or self.summary.stop_reason != common.STOP_REASON_UNSPECIFIED

    @property
    def seconds(self) -> float:
        """From the request's arrival at the server until this reply; 0 for an Evaluate."""
        summary = self.summary or common.Summary()
        return (summary.queue_time.ToNanoseconds() + summary.solve_time.ToNanoseconds()) / 1e9

    @property
    def feasible(self) -> bool:
        """Whether there is a first solution, and it keeps every rule."""
        return bool(self.solutions) and bool(self.solutions[0].assessment.feasible)

    @property
    def partial(self) -> bool:
        """Whether the first solution leaves out work that was asked for."""
        stated = self.summary is not None and self.summary.status == common.STATUS_PARTIAL
        return bool(self.solutions) and (stated or bool(self.solutions[0].assessment.left_out_ids))

    @property
    def plan(self) -> Any:
        """The first solution's plan; None if there is none."""
        return self.solutions[0].plan if self.solutions else None

    @property
    def objectives(self) -> dict[str, float]:
        """The first solution's objectives by name, the goal's own first."""
        return {row.name: row.value for solution in self.solutions[:1] for row in solution.assessment.objectives}

    @property
    def notices(self) -> list[Notice]:
        """Remarks on the run, the first solution and the files, the gravest first."""
        of_plan = notices_of(self.solutions[0].assessment) if self.solutions else ()
        return gravest_first([*notices_of(self.summary), *of_plan, *self.client_warnings])

    @property
    def warnings(self) -> list[str]:
        """The notices as sentences."""
        return [notice.message for notice in self.notices]

    def noted_response(self) -> Response:
        """The response as it is saved and printed as JSON: with the notices of the files too."""
        return with_notices(self.response, self.client_warnings)

    @property
    def drawable(self) -> bool:
        return bool(self.solutions)

    def scene(self, index: int = 0) -> Scene[Any, Any]:
        if not self.solutions:
            raise IndexError("the answer holds no plan")
        return Scene(self.request.instance, self.solutions[index], list(self.solutions), self.baseline)

    def tables(self, index: int = 0) -> dict[str, Table]:
        """A solution's tables by name. Each gives `.records()`, and `.frame()` where pandas is installed."""
        return tables_of(self.scene(index).shown, self.problem.forms, self.request.instance)

    def figure(self, index: int = 0) -> "Figure":
        """A solution's picture, as a matplotlib figure."""
        require("matplotlib", "a picture")
        from plantopt.report.picture import figure_of

        return figure_of(self.problem, self.scene(index))

    def write(self, path: StrPath, *, overwrite: bool = False) -> None:
        """Save the answer as .json, or with its request as .xlsx or a folder of CSV files.

        A format of the problem's own holds the first solution alone; `write_picture` can pick another.
        Here and below, a file that plantopt did not write, or that was edited since, needs `overwrite`.
        """
        if self.problem.format_of(Path(path)):
            self.write_picture(path, overwrite=overwrite)
        else:
            write_message(
                path,
                self.noted_response(),
                self.problem.forms,
                request=self.request,
                own_columns=self.own_columns,
                overwrite=overwrite,
            )

    def write_picture(self, path: StrPath, index: int = 0, *, overwrite: bool = False) -> None:
        """Save a solution's picture as .svg or .png, or the solution in a format of the problem's own."""
        if own := self.problem.format_of(Path(path)):
            write_drawing(path, own.render(self.scene(index)), overwrite=overwrite)
            return
        figure = self.figure(index)
        from plantopt.report.picture import picture_bytes

        write_drawing(path, picture_bytes(figure, Path(path).suffix), overwrite=overwrite)

    def write_report(self, path: StrPath, *, overwrite: bool = False) -> None:
        """Save one HTML page that works offline and prints well."""
        require("matplotlib", "a report")
        from plantopt.report.page import page_of

        write_drawing(path, page_of(self).encode(), overwrite=overwrite)

    def __str__(self) -> str:
        from plantopt.report.terminal import text_of

        return text_of(self)
