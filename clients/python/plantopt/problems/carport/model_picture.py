"""The picture of a generated model: its members, coloured by group."""

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from plantopt.api.carport.v1 import carport_pb2 as pb
from plantopt.problems.carport.view import View
from plantopt.text import printable


def draw(figure: Figure, _request: pb.GenerateRequest, response: pb.GenerateResponse) -> None:
    model = response.instance
    view, colours = View(model), {row.id: f"C{number}" for number, row in enumerate(model.groups)}
    figure.set_size_inches(10, view.height_for(8.5) + 0.6)
    axes = figure.add_subplot(title=printable(model.name, 70))
    view.draw_members(axes, [colours[row.group_id] for row in model.members])
    view.finish(axes)
    keys = [Line2D([], [], color=colour, lw=3, label=name) for name, colour in colours.items()]
    axes.legend(handles=keys, loc="upper left", bbox_to_anchor=(1, 1))
