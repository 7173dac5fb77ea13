"""The pressure's contours, with the target and what the press cannot give."""

from typing import Any

from matplotlib.figure import Figure

from plantopt.problem import Scene
from plantopt.response_study.charts import finish
from plantopt.response_study.window import draw_window


def draw(figure: Figure, scene: Scene[Any, Any]) -> None:
    figure.set_size_inches(8.5, 5.6)
    finish(figure, scene, draw_window(figure.add_subplot(), scene, contours=True, shades_allowed=False))
