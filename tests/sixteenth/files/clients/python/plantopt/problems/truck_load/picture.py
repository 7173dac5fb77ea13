"""The crates by value, with those on the truck in colour."""

from matplotlib.figure import Figure
from plantopt.api.truck_load.v1 import truck_load_pb2 as pb

from plantopt.problem import Scene
from plantopt.report.charts import plan_name
from plantopt.report.style import MUTED, PROPOSAL
from plantopt.text import printable


def draw(figure: Figure, scene: Scene[pb.Instance, pb.Solution]) -> None:
    axes, crates = figure.subplots(), scene.instance.crates
    loaded = {row.crate_id for row in scene.shown.plan.choices}
    colours = [PROPOSAL if crate.id in loaded else MUTED for crate in crates]
    axes.barh([printable(crate.id, 30) for crate in crates], [crate.value for crate in crates], color=colours)
    axes.set_title(plan_name(scene, "Load", 60))
