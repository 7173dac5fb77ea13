"""The reply to one of a problem's own RPCs, with its request, ready to be read, saved or drawn."""

from pathlib import Path
from typing import TYPE_CHECKING

from plantopt.extras import require, require_for_report
from plantopt.files import StrPath
from plantopt.problem import request_for
from plantopt.replies import RpcReply
from plantopt.tables import Table, tables_of, write_drawing, write_message
from plantopt.tables.layout import instance_in

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Answer(RpcReply):
    """What `Result` is to Solve and Evaluate, for an RPC such as Fit."""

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
        require_for_report()
        from plantopt.report.page import rpc_page

        write_drawing(path, rpc_page(self).encode(), overwrite=overwrite)

    def __str__(self) -> str:
        from plantopt.report.terminal import rpc_text

        return rpc_text(self)
