"""A problem's picture, as a figure and as a file's bytes."""

import importlib
import io
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from plantopt.errors import FieldError, InvalidInputError
from plantopt.problem import AnyProblem, Scene
from plantopt.report.style import house_style


def figure_of(problem: AnyProblem, scene: Scene[Any, Any]) -> Figure:
    return drawn_by(problem.picture, scene)


def drawn_by(module: str, *subject: Any) -> Figure:
    """The figure is unknown to pyplot, so that it needs no display and is freed like any object."""
    with house_style():
        figure = Figure(figsize=(10, 6), layout="constrained")
        FigureCanvasAgg(figure)
        importlib.import_module(module).draw(figure, *subject)
    return figure


def picture_bytes(figure: Figure, suffix: str) -> bytes:
    kind = suffix.lower().lstrip(".")
    if kind not in ("svg", "png"):
        raise InvalidInputError([FieldError("", f"a picture's name must end in .svg or .png, not {suffix!r}")])
    unsigned = {"Date": None, "Creator": None, "Type": None, "Format": None} if kind == "svg" else {"Software": None}
    data = io.BytesIO()
    with house_style():
        figure.savefig(data, format=kind, dpi=160, metadata=unsigned)
    return data.getvalue()
