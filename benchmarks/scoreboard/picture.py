"""Gap against time, one panel for each family."""

import math

from matplotlib.figure import Figure

from benchmarks.scoreboard.standings import MARKS

_COLOURS = {"ours": "#0b6aa8", "peer": "#d1700f"}


def draw(standings, path):
    columns = min(5, len(standings))
    rows = math.ceil(len(standings) / columns)
    figure = Figure((2.3 * columns, 2.3 * rows + 0.4), layout="constrained")
    for number, standing in enumerate(standings, 1):
        axes = figure.add_subplot(rows, columns, number)
        for side, colour in _COLOURS.items():
            gaps = {mark: standing.mean_gap(side, mark) for mark in MARKS}
            drawn = {mark: 100 * gap for mark, gap in gaps.items() if gap is not None and math.isfinite(gap)}
            label = "plantopt" if side == "ours" else standing.family.peer_title
            axes.plot(drawn.keys(), drawn.values(), "o-", color=colour, label=label, markersize=4)
            for mark in (mark for mark, gap in gaps.items() if gap == math.inf):
                axes.plot(mark, 0.96, "x", color=colour, transform=axes.get_xaxis_transform())
        axes.set(xscale="log", xlim=(0.8, 75), title=standing.family.name)
        axes.set_xticks(MARKS, map(str, MARKS))
        axes.minorticks_off()
        axes.axhline(0, color="0.8", linewidth=0.8, zorder=0)
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False, fontsize=8)
    figure.supxlabel("Seconds. A cross: some instance has no feasible plan yet.", fontsize=10)
    figure.supylabel("Mean gap to the best known, %", fontsize=10)
    figure.savefig(path, dpi=110)
