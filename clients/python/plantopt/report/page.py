"""The report: one HTML page with no script and nothing to fetch."""

import base64
import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from importlib.resources import files
from typing import Any

from matplotlib.figure import Figure

from plantopt.notices import Notice
from plantopt.readable import count, date, label, number, percent
from plantopt.report import words
from plantopt.report.grid import Grid
from plantopt.report.listings import plan_grids, solutions_grid, terms_grids, violations_grid
from plantopt.report.markup import Content, Html, tag
from plantopt.report.picture import figure_of, picture_bytes
from plantopt.report.progress_curve import has_a_course, progress_figure
from plantopt.report.severity import alarms, messages
from plantopt.result import Result
from plantopt.time_axis import zone_of

# The browser itself then refuses any script or request, whatever the page holds.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def page_of(result: Result[Any]) -> str:
    parts = (_opening, _pictures, _faults, _objectives, _search, _plan)
    return document(words.title(result), (part(result) for part in parts))


def document(title: str, body: Content) -> str:
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("link", rel="icon", href="data:,"),
        tag("style", Html(files(__package__).joinpath("page.css").read_text(encoding="utf-8"))),
    )
    return f"<!DOCTYPE html>\n{tag('html', head, tag('body', body), lang='en')}\n"


def masthead(kind: str, title: str, instance: Any) -> Content:
    now = datetime.now(zone_of(instance)).replace(second=0)
    return tag("header", tag("span", kind), tag("span", f"plantopt, {date(now, year=True)} {now:%Z}")), tag("h1", title)


def facts(pairs: Iterable[Sequence[str]]) -> Html:
    return tag("dl", (tag("div", tag("dt", name), tag("dd", fact)) for name, fact in pairs))


def verdict(sentences: Sequence[str], notices: Sequence[Notice], *, fine: bool) -> Content:
    """The conclusion, any critical notice, then the other sentences. With such a notice it never looks good."""
    grave = [tag("p", text, class_="critical") for text in alarms(notices)]
    content = [*(tag("strong", text) for text in sentences[:1]), *grave, *(tag("p", text) for text in sentences[1:])]
    return tag("div", content, class_="verdict" if fine and not grave else "verdict bad") if content else None


def notice_sections(notices: Sequence[Notice]) -> Iterator[Content]:
    for severity in ("warning", "note"):
        if items := [tag("li", message) for message in messages(notices, severity)]:
            yield tag("section", tag("h2", f"{severity.capitalize()}s"), tag("ul", items, class_=f"{severity}s"))


def _opening(result: Result[Any]) -> Iterator[Content]:
    kind = f"{label(result.problem.name.replace('-', ' '))}: {'proposal' if result.summary else 'check of a plan'}"
    yield masthead(kind, words.title(result), result.request.instance)
    yield verdict([words.headline(result), *words.paragraphs(result)], result.notices, fine=words.is_fine(result))

    tiles = [_measure_tile(result, measure) for measure in words.measures(result)]
    if words.is_whole(result) and result.summary and result.summary.HasField("gap"):
        first = result.solutions[0].assessment.objectives[0]
        bound = tag("small", f"bound {number(result.summary.bound, first.unit)}")
        gap = percent(result.summary.gap) if words.has_useful_gap(result.summary) else "not known"
        tiles.append(_tile("Gap to the bound", gap, bound))
    yield tag("div", tiles, class_="tiles")


def _measure_tile(result: Result[Any], measure: words.Measure) -> Html:
    objective, notes = measure.objective, []
    if measure.before is not None:
        notes.append(tag("small", f"today {number(measure.before, objective.unit)}"))
        if result.feasible and words.is_comparable(result):
            mood = "better" if measure.saving > 0 else "worse" if measure.saving < 0 else None
            notes.append(tag("small", measure.change, class_=mood))
    return _tile(label(objective.name), number(objective.value, objective.unit), notes)


def _tile(name: str, value: str, notes: Content) -> Html:
    return tag("div", tag("span", name), tag("b", value), notes)


def _pictures(result: Result[Any]) -> Iterator[Content]:
    if result.solutions:
        scene = result.scene()
        yield image(figure_of(result.problem, scene), "The plan")
        if result.baseline:
            yield image(figure_of(result.problem, dataclasses.replace(scene, shown=result.baseline)), "Today's plan")


def _faults(result: Result[Any]) -> Iterator[Content]:
    lists = {
        "Rules that cannot all hold": result.summary.conflicts if result.summary else (),
        "Violations": result.solutions[0].assessment.violations if result.solutions else (),
        "Violations of today's plan": result.baseline.assessment.violations if result.baseline else (),
    }
    yield (table(violations_grid(title, rows)) for title, rows in lists.items() if rows)
    yield notice_sections(result.notices)


def _objectives(result: Result[Any]) -> Iterator[Content]:
    if len(result.solutions) > 1:
        yield table(solutions_grid(result))
    if grids := terms_grids(result):
        tables = tag("div", (table(grid, "h3") for grid in grids), class_="columns")
        yield tag("section", tag("h2", "What the objectives are made of"), tables, class_="whole")


def _search(result: Result[Any]) -> Iterator[Content]:
    if result.summary and not words.only_validated(result):
        curve = None
        if result.solutions and has_a_course(result.summary):
            first = words.measures(result)[0]
            today = first.before if words.is_comparable(result) else None
            curve = image(progress_figure(result, first.objective, today), "The best plan and the bound over time")
        yield tag("section", tag("h2", "How the search went"), facts(words.run_facts(result)), curve, class_="whole")


def _plan(result: Result[Any]) -> Iterator[Content]:
    yield map(table, plan_grids(result))


def image(figure: Figure, description: str) -> Html:
    source = f"data:image/svg+xml;base64,{base64.b64encode(picture_bytes(figure, '.svg')).decode()}"
    return tag("figure", tag("img", src=source, alt=description))


def table(grid: Grid, heading: str = "h2") -> Html:
    kinds = ["n" if numeric else None for numeric in grid.numeric]

    def row(cell: str, cells: list[str]) -> Html:
        return Html(tag("tr", (tag(cell, text, class_=kind) for text, kind in zip(cells, kinds, strict=True))) + "\n")

    top, rest = grid.rows[: grid.printed_count], grid.rows[grid.printed_count :]
    whole = tag(
        "table",
        tag("thead", row("th", grid.headings)),
        tag("tbody", (row("td", cells) for cells in top)),
        tag("tbody", (row("td", cells) for cells in rest), class_="screen-only") if rest else None,
        class_="narrow" if len(grid.headings) <= 4 else None,
    )
    hint = tag("span", ", scroll for more", class_="screen-only") if len(grid.rows) > 30 else None
    note = f"The other {len(rest):,} rows are not printed; this report shows them all on a screen."
    return tag(
        "section",
        tag(heading, grid.title, tag("small", count(len(grid.rows), "row"), hint) if len(grid.rows) > 12 else None),
        tag("div", whole, class_="scroll long" if hint else "scroll"),
        tag("p", note, class_="print-only") if rest else None,
        class_="whole" if len(top) <= 25 else None,
    )
