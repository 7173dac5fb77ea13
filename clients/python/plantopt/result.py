"""An answer together with its question, ready to be read, saved or drawn."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Generic

from plantopt.extras import require, require_for_report
from plantopt.files import StrPath
from plantopt.problem import Response
from plantopt.replies import SolveReply
from plantopt.tables import Table, tables_of, write_drawing, write_message

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Result(SolveReply, Generic[Response]):
    """A reply to Solve or Evaluate. `index` picks one of its solutions; the first is the recommended one."""

    response: Response = field(repr=False)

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
        require_for_report()
        from plantopt.report.page import solve_page

        write_drawing(path, solve_page(self).encode(), overwrite=overwrite)

    def __str__(self) -> str:
        from plantopt.report.terminal import solve_text

        return solve_text(self)
