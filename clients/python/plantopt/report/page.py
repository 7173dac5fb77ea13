"""The report: one HTML page with no script and nothing to fetch. The templates beside this file lay it out."""

import base64
import dataclasses
from datetime import datetime

import jinja2
from markupsafe import Markup
from matplotlib.figure import Figure

from plantopt.readable import count, date, label, number, percent
from plantopt.replies import RpcReply, SolveReply
from plantopt.report import listings, progress_curve, words
from plantopt.report.grid import Grid
from plantopt.report.picture import drawn_by, figure_of, picture_bytes
from plantopt.report.severity import alarms, messages
from plantopt.tables.layout import instance_in
from plantopt.text import printable
from plantopt.time_axis import zone_of


def solve_page(result: SolveReply) -> str:
    return _render("solve.html", result, pictures=_pictures(result), faults=_faults(result), curve=_curve(result))


def rpc_page(answer: RpcReply) -> str:
    figure = drawn_by(answer.declared.picture, answer.request, answer.response) if answer.drawable else None
    return _render("rpc.html", answer, figure=figure)


def _render(template: str, reply: SolveReply | RpcReply, **parts: object) -> str:
    now = datetime.now(zone_of(instance_in(reply.request))).replace(second=0, microsecond=0)
    return _TEMPLATES.get_template(template).render(reply=reply, printed=f"{date(now, year=True)} {now:%Z}", **parts)


def _pictures(result: SolveReply) -> dict[str, Figure]:
    if not result.solutions:
        return {}
    scenes = {"The plan": result.scene()}
    if result.baseline:
        scenes["Today's plan"] = dataclasses.replace(result.scene(), shown=result.baseline)
    return {description: figure_of(result.problem, scene) for description, scene in scenes.items()}


def _faults(result: SolveReply) -> list[Grid]:
    lists = {
        "Rules that cannot all hold": result.summary.conflicts if result.summary else (),
        "Violations": result.solutions[0].assessment.violations if result.solutions else (),
        "Violations of today's plan": result.baseline.assessment.violations if result.baseline else (),
    }
    return [listings.violations_grid(title, rows) for title, rows in lists.items() if rows]


def _curve(result: SolveReply) -> Figure | None:
    if not (result.summary and result.solutions and progress_curve.has_progress(result.summary)):
        return None
    first = words.measures(result)[0]
    today = first.before if words.is_comparable(result) else None
    return drawn_by(progress_curve.__name__, result, first.objective, today)


def _data_url(figure: Figure) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(picture_bytes(figure, '.svg')).decode()}"


def _without_controls(value: object) -> object:
    """Jinja escapes markup in each text, but leaves control characters, which can disguise a line."""
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("plantopt.report"),
    autoescape=True,
    finalize=_without_controls,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.globals |= {"listings": listings, "words": words, "alarms": alarms, "messages": messages}
_TEMPLATES.filters |= {"counted": count, "label": label, "number": number, "percent": percent, "data_url": _data_url}
