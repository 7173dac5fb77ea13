"""The sheet for the shop floor, as a PDF: for each load its bed and a list to tick off and to note readings on."""

import io
from collections.abc import Sequence

from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from plantopt.api.autoclave.v1 import autoclave_pb2 as pb
from plantopt.problem import Scene
from plantopt.problems.autoclave.bed import colours_for, draw_bed, keys
from plantopt.problems.autoclave.description import left_out, model_source
from plantopt.readable import calendar_of, count, date, number
from plantopt.report.style import FAULT, INK, MUTED, UNAVAILABLE, house_style
from plantopt.text import printable

# Inches. It fits both A4 and Letter.
_PAGE = (8.27, 11.0)
_ROWS_ON_A_PAGE = 26
# Headings, and where each starts across the page.
_COLUMNS = {"Area": 0.46, "Part": 0.515, "Predicted\n(min)": 0.69, "Channels": 0.78, "Measured\n(min)": 0.87}


def pdf_of(scene: Scene[pb.Instance, pb.Solution]) -> bytes:
    data, report = io.BytesIO(), scene.shown.report
    with house_style(), PdfPages(data, metadata={"CreationDate": None, "Creator": None, "Producer": None}) as pages:
        for load in report.loads or [pb.LoadReport(load=1)]:
            pieces = [piece for piece in report.pieces if piece.load == load.load]
            for first in range(0, max(len(pieces), 1), _ROWS_ON_A_PAGE):
                page = Figure(figsize=_PAGE)
                _write_heading(page, scene, load)
                width, height = 0.37, 0.76
                autoclave = scene.instance.autoclave
                inches = min(height * _PAGE[1], width * _PAGE[0] * autoclave.length / autoclave.width)
                bed = page.add_axes((0.05, 0.1, width, height), anchor="N")
                draw_bed(bed, scene.instance, scene.shown, load.load, colours_for(pieces), inches)
                bed.legend(
                    handles=keys(scene.instance),
                    loc="upper center",
                    bbox_to_anchor=(0.5, 0),
                    ncols=3,
                    fontsize=8,
                    columnspacing=1,
                )
                _write_list(page, pieces[first : first + _ROWS_ON_A_PAGE])
                pages.savefig(page)
    return data.getvalue()


def _write_heading(page: Figure, scene: Scene[pb.Instance, pb.Solution], load: pb.LoadReport) -> None:
    instance, report = scene.instance, scene.shown.report
    recipe = f", recipe {load.recipe_id}" * bool(load.recipe_id)
    title = f"Load {load.load}{recipe}{f': {instance.name}' * bool(instance.name)}"
    page.text(0.06, 0.945, printable(title, 58), size=14, weight="bold")
    facts = f"{count(load.piece_count, 'piece')}, {number(load.weight, instance.weight_unit)}. Load from the fan."
    if calendar := calendar_of(instance, load.start_minutes, load.end_minutes):
        start, end = (date(calendar.moment(round(each))) for each in (load.start_minutes, load.end_minutes))
        facts += f" Start {start}, cool by {end}."
    times = (
        f"Predicted heat-up {load.heat_up_minutes:,.0f} min and spread {load.spread_minutes:,.0f} min; in nine loads "
        f"of ten no more than {load.p90_heat_up_minutes:,.0f} and {load.p90_spread_minutes:,.0f} min."
    )
    page.text(0.06, 0.93, f"{printable(facts, 120)}\n{times}", va="top", linespacing=1.5)
    if not scene.shown.assessment.feasible:
        page.text(0.06, 0.875, "This plan breaks the rules. Do not load it.", color=FAULT, weight="bold")
    elif outside := {(row.part_id, row.piece) for row in report.extrapolations if row.load == load.load}:
        page.text(
            0.06, 0.875, f"Times extrapolated beyond the model's range: {count(len(outside), 'piece')}.", color=FAULT
        )
    page.text(0.06, 0.056, left_out(scene.shown), color=FAULT)
    page.text(0.06, 0.04, printable(model_source(instance), 140), size=7, color=MUTED)


def _write_list(page: Figure, pieces: Sequence[pb.PieceReport]) -> None:
    top, pitch = 0.83, 0.028
    for heading, x in _COLUMNS.items():
        page.text(x, top + 0.005, heading, size=8, weight="bold", va="bottom")
    for row, piece in enumerate(pieces, 1):
        minutes = f"{piece.predicted_minutes:,.0f}" * piece.HasField("predicted_minutes")
        cells = ("☐", str(piece.area), piece.part_id, minutes)
        for x, text in zip((0.435, *_COLUMNS.values()), cells, strict=False):
            # A long id shrinks before it is cut.
            page.text(x, top - pitch * row + 0.009, printable(text, 30), size=min(9.5, 150 / max(len(text[:30]), 1)))
    for row in range(len(pieces) + 1):
        y = top - pitch * row
        page.add_artist(Line2D([0.435, 0.95], [y, y], color=UNAVAILABLE if row else INK, linewidth=0.6))
