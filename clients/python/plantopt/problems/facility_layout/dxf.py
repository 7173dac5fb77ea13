"""A layout as a DXF drawing: full size, in the instance's own coordinates, each kind of thing on its own layer."""

import io
import re

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as pb
from plantopt.problem import Scene
from plantopt.problems.facility_layout.floor_plan import Point, centre, flow_lines
from plantopt.text import printable

# With their AutoCAD colour numbers.
_LAYERS = {
    "FLOOR": 7,
    "BLOCKS": 8,
    "DOCKS": 3,
    "DEPARTMENTS": 150,
    "LABELS": 7,
    "FLOWS": 4,
    "TODAY": 30,
    "VIOLATIONS": 1,
}
_HIDDEN = ("FLOWS", "TODAY")
# The values of the header variable $INSUNITS.
_UNITS = {pb.LENGTH_UNIT_INCHES: 1, pb.LENGTH_UNIT_FEET: 2, pb.LENGTH_UNIT_MILLIMETERS: 4, pb.LENGTH_UNIT_METERS: 6}


def dxf_of(scene: Scene[pb.Instance, pb.Solution]) -> bytes:
    from ezdxf import zoom
    from ezdxf.enums import TextEntityAlignment
    from ezdxf.filemanagement import new

    instance, rectangles, box = scene.instance, scene.shown.plan.rectangles, scene.shown.report.bounding_box
    drawing = new("R2010", units=_UNITS.get(instance.length_unit, 0))
    for name, colour in _LAYERS.items():
        layer = drawing.layers.add(name, color=colour)
        if name in _HIDDEN:
            layer.off()
    space, tallest = drawing.modelspace(), max(box.width, box.height) / 60

    def outline(row: pb.Rectangle | pb.Block | pb.Box, layer: str) -> None:
        left, bottom, right, top = row.x, row.y, row.x + row.width, row.y + row.height
        corners = [(left, bottom), (right, bottom), (right, top), (left, top)]
        space.add_lwpolyline(corners, close=True, dxfattribs={"layer": layer})

    def label(text: str, at: Point, width: float, height: float) -> None:
        size = min(tallest, max(width, height) / (len(text) + 1), min(width, height) / 2)
        turn = 90 if height > width and size * (len(text) + 1) > width else 0
        written = space.add_text(_literal(text), height=size, rotation=turn, dxfattribs={"layer": "LABELS"})
        written.set_placement(at, align=TextEntityAlignment.MIDDLE_CENTER)

    if instance.HasField("floor"):
        box = pb.Box(width=instance.floor.width, height=instance.floor.height)
        outline(box, "FLOOR")
    for block in instance.blocks:
        outline(block, "BLOCKS")
        label(block.id, centre(block), block.width, block.height)
    for dock in instance.docks:
        space.add_circle((dock.x, dock.y), tallest / 2, dxfattribs={"layer": "DOCKS"})
        label(dock.id, (dock.x, dock.y + 1.5 * tallest), 20 * tallest, 2 * tallest)
    for row in instance.current_rectangles:
        outline(row, "TODAY")
    at_fault = {name for broken in scene.shown.assessment.violations for name in broken.ids}
    for row in rectangles:
        outline(row, "DEPARTMENTS")
        label(row.department_id, centre(row), row.width, row.height)
        if row.department_id in at_fault:
            outline(row, "VIOLATIONS")
    for start, end, _ in flow_lines(instance, rectangles, scene.shown.report):
        space.add_line(start, end, dxfattribs={"layer": "FLOWS"})
    zoom.center(space, (box.x + box.width / 2, box.y + box.height / 2), (1.2 * box.width, 1.2 * box.height))
    text = io.StringIO()
    drawing.write(text)
    return text.getvalue().encode()


def _literal(text: str) -> str:
    r"""CAD reads %%c, ^J and \U+2205 as codes; each has a way to write its first character plainly."""
    text = re.sub(r"\\(?=[UM]\+)", r"\\U+005C", printable(text, 60), flags=re.IGNORECASE)
    return re.sub("%{2,}", lambda run: "%%%" * len(run[0]), text).replace("^", "^ ")
