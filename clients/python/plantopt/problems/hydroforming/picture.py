"""The pressure's contours, with the target and what the press cannot give."""

from matplotlib.figure import Figure

from plantopt.response_study.charts import finish
from plantopt.response_study.messages import StudyScene
from plantopt.response_study.window import draw_window


def draw(figure: Figure, scene: StudyScene) -> None:
    figure.set_size_inches(8.5, 5.6)
    finish(figure, scene, draw_window(figure.add_subplot(), scene, contours=True, shades_allowed=False))
