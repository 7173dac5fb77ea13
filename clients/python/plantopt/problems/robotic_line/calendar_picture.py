"""The picture of a tool calendar: a row for each tip, with its changes in the breaks."""

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as pb
from plantopt.problems.robotic_line.calendar_words import is_feasible
from plantopt.readable import count, number
from plantopt.report.charts import draw_boxes, draw_points, time_ticks
from plantopt.report.style import FAULT, GRID, INK, PROPOSAL, TODAY, UNAVAILABLE
from plantopt.text import printable

_MOST_NAMES = 45


def draw(figure: Figure, request: pb.ToolCalendarRequest, response: pb.ToolCalendarResponse) -> None:
    instance, tools = request.instance, [tool.tool_id for tool in response.tools]
    figure.set_size_inches(10, min(0.32 * len(tools), 8.5) + 1.7)
    axes, row = figure.add_subplot(), {tool_id: at for at, tool_id in enumerate(tools)}
    draw_boxes(
        axes, [(each.start, each.end, -0.6, len(tools)) for each in response.breaks], color=UNAVAILABLE, linewidth=0.3
    )
    worn = [(life.start, row[life.tool_id]) for life in response.lives if life.remaining_life < 0]
    changed = [(life.start, row[life.tool_id]) for life in response.lives if life.change and life.remaining_life >= 0]
    stops = [(stop.time, row[stop.tool_id]) for stop in response.stops]
    size = min(7, max(1.5, 450 / max(len(tools), len(response.breaks), 1)))
    keys: list[Line2D | Patch] = [Patch(color=UNAVAILABLE, label="Break")]
    keys += draw_points(axes, changed, "o", color=PROPOSAL, markersize=size, label="Change")
    keys += draw_points(axes, worn, "X", color=FAULT, markersize=size, label="Worn out before this break")
    keys += draw_points(axes, stops, "v", color=TODAY, markersize=size, label="Stop of the line")
    last = max(instance.now + 1, instance.end, *(each.end for each in response.breaks), *(time for time, _ in stops))
    margin = 0.015 * (last - instance.now)
    time_ticks(axes, instance, instance.now - margin, last + margin)
    stride = -(-len(tools) // _MOST_NAMES) or 1
    axes.set_yticks(range(0, len(tools), stride), [printable(tool_id, 20) for tool_id in tools[::stride]])
    axes.set_ylim(max(len(tools), 1) - 0.4, -0.6)
    axes.grid(axis="y", color=GRID)
    changes = count(sum(tool.change_count for tool in response.tools), "change")
    title = f"{printable(instance.name, 56) or 'Tool calendar'}: {changes}, cost {number(response.cost)}"
    axes.set_title(title, color=INK if is_feasible(response) else FAULT)
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys))
