"""The picture of a ranking: mass against peak displacement, each alternative with its index."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from plantopt.api.carport.v1 import carport_pb2 as pb
from plantopt.report.charts import draw_points, number_axes
from plantopt.report.style import FAULT, INK, MUTED, PROPOSAL
from plantopt.text import printable

_MOST_LABELS = 25
_LABEL_PLACES = [(side * 9, rise) for rise in (0, 12, -12, 24, -24) for side in (1, -1)]


def draw(figure: Figure, request: pb.RankRequest, response: pb.RankResponse) -> None:
    figure.set_size_inches(8, 4.8)
    axes = figure.add_subplot(title=printable(request.name, 70) or "Alternatives")
    others = [row for row in response.standings if row.alternative_id != response.recommended_id]
    best = [_point(row) for row in response.standings if row.passes][:1]
    draw_points(axes, best, "*", ms=15, color=PROPOSAL, label="Recommended")
    draw_points(axes, [_point(row) for row in others if row.passes], "o", color=MUTED, label="Passes")
    draw_points(axes, [_point(row) for row in others if not row.passes], "X", ms=8, color=FAULT, label="Fails")
    if limit := 1000 * request.max_displacement_m:
        axes.axhline(limit, color=FAULT, lw=0.9, ls="--", label=f"Limit, {limit:,.4g} mm")
    axes.update_datalim([(0, 0)])
    axes.margins(0.18)
    axes.autoscale_view()
    axes.set(xlim=(0, None), ylim=(0, None), xlabel="Mass (kg)", ylabel="Peak displacement (mm)")
    number_axes(axes)
    if response.standings:
        axes.legend(loc="upper left", bbox_to_anchor=(0, -0.13), ncols=4)
    figure.supxlabel("Preliminary design, not a code check", x=0.99, ha="right", size=8, color=MUTED)
    figure.draw_without_rendering()
    _label(axes, list(response.standings))


def _point(row: pb.Standing) -> tuple[float, float]:
    return row.mass_kg, 1000 * row.peak_displacement_m


def _label(axes: Axes, rows: list[pb.Standing]) -> None:
    """Each takes the first place beside its point that is free; with none, it is left out."""
    taken = [Bbox([point, point]).padded(5) for point in (axes.transData.transform(_point(row)) for row in rows)]
    for row in rows[:_MOST_LABELS]:
        text = f"{printable(row.alternative_id, 24)}, PI {row.performance_index:,.2f}"
        for offset in _LABEL_PLACES:
            side = "left" if offset[0] > 0 else "right"
            note = axes.annotate(text, _point(row), offset, textcoords="offset points", ha=side, va="center", color=INK)
            note.set_in_layout(False)
            box = note.get_window_extent()
            if not box.count_overlaps(taken) and axes.bbox.contains(*box.p0) and axes.bbox.contains(*box.p1):
                taken.append(box)
                break
            note.remove()
