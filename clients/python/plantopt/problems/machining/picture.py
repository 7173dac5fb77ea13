"""The front; with one objective, its contours."""

from matplotlib.figure import Figure

from plantopt.response_study.charts import finish
from plantopt.response_study.front import draw_front
from plantopt.response_study.messages import StudyScene
from plantopt.response_study.window import draw_window


def draw(figure: Figure, scene: StudyScene) -> None:
    figure.set_size_inches(10, 5.4)
    if len(scene.shown.assessment.objectives) > 1:
        draw_front(figure.add_subplot(), scene)
        finish(figure, scene)
    else:
        finish(figure, scene, draw_window(figure.add_subplot(), scene, contours=True, shades_allowed=False))
