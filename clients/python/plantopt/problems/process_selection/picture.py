"""For each query, the required ranges as bands and the best cases as dots; beside them, the ranked scores."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from plantopt.api.process_selection.v1 import process_selection_pb2 as pb
from plantopt.problem import Scene
from plantopt.readable import number
from plantopt.report.style import FAULT, GRID, INK, MUTED, PROPOSAL, UNAVAILABLE
from plantopt.text import printable

_MOST_QUERIES = 4
_MOST_CASES = 6
_MOST_ATTRIBUTES = 14
_MOST_NAMED_QUERIES = 30
_BAND = "#cfe3d2"
_ROW_INCHES = 0.36
_OVERVIEW_ROWS = 4


def draw(figure: Figure, scene: Scene[pb.Instance, pb.Solution]) -> None:
    instance, report = scene.instance, scene.shown.report
    queries, scores = list(instance.queries), {row.query_id: row.score for row in report.selections}
    if has_overview := len(queries) > _MOST_QUERIES:
        queries = sorted(queries, key=lambda query: scores.get(query.id, -1))[: _MOST_QUERIES - 1]
    asked = [[row for row in instance.requirements if row.query_id == query.id] for query in queries]
    heights = [_OVERVIEW_ROWS] * has_overview + [min(max(len(rows), 4), _MOST_ATTRIBUTES) for rows in asked]
    figure.set_size_inches(10, 0.5 + sum(0.6 + _ROW_INCHES * rows for rows in heights))
    grid = figure.add_gridspec(len(heights), 2, width_ratios=[3, 1.1], height_ratios=heights)
    if has_overview:
        _draw_overview(figure.add_subplot(grid[0, :]), instance, report)
    for line, (query, rows) in enumerate(zip(queries, asked, strict=True), has_overview):
        _draw_query(figure.add_subplot(grid[line, 0]), figure.add_subplot(grid[line, 1]), scene, query, rows)
    keys = [
        Patch(color=_BAND, label="Required range"),
        Line2D([], [], marker="o", linestyle="", markersize=8, color=PROPOSAL, label="Choice"),
        Line2D([], [], marker="o", linestyle="", markersize=4, color=MUTED, label="Other cases, best on top"),
        Line2D([], [], marker="X", linestyle="", markersize=8, color=FAULT, label="Unmet"),
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=4)


def _draw_overview(axes: Axes, instance: pb.Instance, report: pb.Report) -> None:
    chosen = {row.query_id: row for row in report.selections}
    rows = [chosen.get(query.id, pb.Selection(query_id=query.id)) for query in instance.queries]
    rows.sort(key=lambda row: row.score)
    for meets_all, marker, colour in ((True, "o", PROPOSAL), (False, "X", FAULT)):
        places = [at for at, row in enumerate(rows) if row.meets_all == meets_all]
        size = 7 if len(rows) <= _MOST_NAMED_QUERIES else 3
        axes.plot(places, [rows[at].score for at in places], marker, color=colour, markersize=size)
    if len(rows) <= _MOST_NAMED_QUERIES:
        width = 120 // len(rows)
        axes.set_xticks(
            range(len(rows)), [f"{printable(r.query_id, width)}\n{printable(r.process, width)}" for r in rows]
        )
    else:
        axes.set_xlabel("Queries")
    axes.margins(y=0.15)
    axes.grid(axis="y")
    axes.set_title(f"Scores of all {len(rows):,} queries; the {_MOST_QUERIES - 1} lowest are shown below")


def _draw_query(
    bands: Axes, bars: Axes, scene: Scene[pb.Instance, pb.Solution], query: pb.Query, asked: list[pb.Requirement]
) -> None:
    report, attributes = scene.shown.report, {row.id: row for row in scene.instance.attributes}
    choice = next((row for row in report.selections if row.query_id == query.id), None)
    chosen = choice.case_id if choice else None
    listed = [row for row in report.candidates if row.query_id == query.id]
    shown = sorted(listed, key=lambda row: (row.case_id != chosen, row.rank))[:_MOST_CASES]
    shown.sort(key=lambda row: (row.rank, row.case_id != chosen))
    matches = {(row.case_id, row.attribute_id): row for row in report.matches if row.query_id == query.id}
    hidden = max(len(asked) - _MOST_ATTRIBUTES, 0)
    if hidden and choice:
        asked = sorted(asked, key=lambda row: row.attribute_id not in choice.unmet)
    labels = []
    for line, wanted in enumerate(asked[:_MOST_ATTRIBUTES]):
        attribute = attributes[wanted.attribute_id]
        _draw_row(bands, line, attribute, wanted, [matches[row.case_id, attribute.id] for row in shown], chosen)
        labels.append(_row_label(attribute, wanted))
    bands.set_yticks(range(len(labels)), labels, color=INK)
    bands.set(xlim=(-0.03, 1.2), ylim=(max(len(labels), 4) - 0.5, -0.5), xticks=[])
    bands.tick_params(length=0)
    bands.spines[:].set_visible(False)
    title = f"{printable(query.id, 18)}: {printable(query.shape, 24)} in {printable(query.material, 16)}"
    bands.set_title(title + (f" ({hidden} more rows not shown)" if hidden else ""))
    _draw_scores(bars, shown, chosen)
    pool = next(pool for pool in report.pools if pool.query_id == query.id)
    if pool.admissible_count:
        bars.set_title("Score, related material" if pool.related_materials else "Score")
    else:
        bars.set_title("No case fits", color=FAULT)


def _row_label(attribute: pb.Attribute, wanted: pb.Requirement) -> str:
    ends = [number(end) for end, given in zip((wanted.low, wanted.high), _given(wanted), strict=True) if given]
    limits = {(True, True): " to ".join(ends), (True, False): f"≥ {''.join(ends)}", (False, True): f"≤ {''.join(ends)}"}
    said = limits.get(_given(wanted), printable(wanted.text, 20))
    notes = ", ".join(note for note, holds in (("hard", wanted.hard), ("log", attribute.log_scale)) if holds)
    return " ".join(
        filter(None, [f"{printable(attribute.id, 20)}:", said, printable(attribute.unit, 12), notes and f"({notes})"])
    )


def _given(wanted: pb.Requirement) -> tuple[bool, bool]:
    return wanted.HasField("low"), wanted.HasField("high")


def _draw_row(
    axes: Axes,
    line: int,
    attribute: pb.Attribute,
    wanted: pb.Requirement,
    matches: Sequence[pb.Match],
    chosen: str | None,
) -> None:
    """Each row has a scale of its own. Texts stand at their similarity, and 1 is wanted."""

    def scaled(value: float) -> float:
        return value if not attribute.log_scale else math.log10(value) if value > 0 else -math.inf

    if any(given := _given(wanted)):
        ends = [scaled(wanted.low) if given[0] else -math.inf, scaled(wanted.high) if given[1] else math.inf]
        points = [scaled(match.value) if match.HasField("value") else math.nan for match in matches]
        finite = [point for point in (*ends, *points) if math.isfinite(point)]
    else:
        ends, finite = [1, math.inf], [0, 1]
        points = [match.similarity if match.HasField("shortfall") else math.nan for match in matches]
    least, width = min(finite), max(finite) - min(finite)

    def place(point: float) -> float:
        return min(max(0.05 + 0.9 * (point - least) / width if width else 0.5 + (point - least), 0), 1)

    axes.plot([0, 1], [line, line], color=GRID, linewidth=1, zorder=0)
    left, right = map(place, ends)
    axes.barh(line, max(right - left, 0.006), left=left, height=0.78, color=_BAND, zorder=1)
    for at, (match, point) in enumerate(zip(matches, points, strict=True)):
        is_chosen = match.case_id == chosen
        colour = FAULT if match.unmet else PROPOSAL if is_chosen else MUTED
        if not math.isnan(point):
            height = line + 0.11 * (at - (len(matches) - 1) / 2)
            marker, size = "X" if match.unmet else "o", 8.5 if is_chosen else 4
            axes.plot(
                place(point), height, marker, color=colour, markersize=size, markeredgewidth=0, zorder=3 + is_chosen
            )
        if is_chosen:
            value = number(match.value) if match.HasField("value") else printable(match.text, 14)
            axes.text(1.02, line, "not recorded" if math.isnan(point) else value, color=colour, va="center")


def _draw_scores(axes: Axes, shown: Sequence[pb.Candidate], chosen: str | None) -> None:
    colours = [PROPOSAL if row.case_id == chosen else UNAVAILABLE for row in shown]
    bars = axes.barh(range(len(shown)), [row.score for row in shown], height=0.7, color=colours)
    axes.bar_label(bars, [f"{row.score:.3f}" for row in shown], padding=3)
    names = [f"{row.rank}. {printable(row.process, 10)}, {printable(row.case_id, 12) or 'trial'}" for row in shown]
    axes.set_yticks(range(len(shown)), names, color=INK)
    axes.set(xlim=(0, 1.3), ylim=(_MOST_CASES - 0.5, -0.5), xticks=[])
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
