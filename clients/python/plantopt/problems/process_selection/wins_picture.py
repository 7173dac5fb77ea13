"""For each query, the shares of the draws that its processes win."""

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from plantopt.api.process_selection.v1 import process_selection_pb2 as pb
from plantopt.report.style import INK, item_colour
from plantopt.text import printable

_MOST_QUERIES = 30
_LEAST_NAMED_SHARE = 0.04


def draw(figure: Figure, _request: pb.VaryWeightsRequest, response: pb.VaryWeightsResponse) -> None:
    given = sorted((row for row in response.wins if row.wins_as_given), key=lambda row: row.share)
    shown = given[:_MOST_QUERIES]
    colours = {row.process: item_colour(at) for at, row in enumerate(response.processes)}
    figure.set_size_inches(10, 1.3 + 0.3 * len(shown))
    axes = figure.add_subplot()
    for line, chosen in enumerate(shown):
        left = 0.0
        rivals = [row for row in response.wins if row.query_id == chosen.query_id and not row.wins_as_given]
        for row in (row for row in (chosen, *rivals) if row.share):
            axes.barh(line, row.share, left=left, height=0.8, color=colours[row.process], edgecolor="white")
            if row.share >= _LEAST_NAMED_SHARE:
                name = printable(row.process, max(3, int(60 * row.share)))
                text = f"{name} {row.share:.1%}" if row.share > 3 * _LEAST_NAMED_SHARE else name
                axes.text(left + row.share / 2, line, text, ha="center", va="center")
            left += row.share
    names = [f"{printable(row.query_id, 24)}: {printable(row.process, 16)}" for row in shown]
    axes.set_yticks(range(len(shown)), names, color=INK)
    axes.set(xlim=(0, 1), ylim=(max(len(shown), 1) - 0.5, -0.5), xlabel=f"Share of {response.draw_count:,} draws")
    axes.set_ylabel("Query: its choice")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    some = f": the {len(shown)} least certain of {len(given):,} queries" if len(shown) < len(given) else ""
    axes.set_title(f"How often each process wins{some}")
