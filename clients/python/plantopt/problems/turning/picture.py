"""The process window, and beside it the front."""

from matplotlib.figure import Figure

from plantopt.response_study.charts import finish
from plantopt.response_study.front import draw_front
from plantopt.response_study.messages import StudyScene
from plantopt.response_study.window import draw_window


def draw(figure: Figure, scene: StudyScene) -> None:
    has_front = len(scene.shown.assessment.objectives) > 1 and len(scene.solutions) > 1
    figure.set_size_inches(11 if has_front else 8.5, 5.4)
    window, *beside = figure.subplots(1, 1 + has_front, squeeze=False)[0]
    keys = draw_window(window, scene, contours=len(scene.shown.assessment.objectives) < 2, shades_allowed=True)
    for axes in beside:
        draw_front(axes, scene)
    finish(figure, scene, keys)
