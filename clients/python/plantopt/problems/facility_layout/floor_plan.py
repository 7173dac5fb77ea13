"""What the picture, the drawing and the sentences share."""

from collections.abc import Iterable

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as pb

Point = tuple[float, float]

_UNITS = {
    pb.LENGTH_UNIT_METERS: "m",
    pb.LENGTH_UNIT_MILLIMETERS: "mm",
    pb.LENGTH_UNIT_FEET: "ft",
    pb.LENGTH_UNIT_INCHES: "in",
}


def length_unit(instance: pb.Instance) -> str:
    return _UNITS.get(instance.length_unit, "")


def centre(row: pb.Rectangle | pb.Block) -> Point:
    return row.x + row.width / 2, row.y + row.height / 2


def flow_lines(
    instance: pb.Instance, rectangles: Iterable[pb.Rectangle], report: pb.Report
) -> list[tuple[Point, Point, float]]:
    """The ends and the weight of each pair's traffic, both directions together, the heaviest first."""
    points = {dock.id: (dock.x, dock.y) for dock in instance.docks}
    points |= {row.department_id: centre(row) for row in rectangles}
    weights: dict[tuple[str, ...], float] = {}
    for flow in report.flows:
        pair = tuple(sorted((flow.from_id, flow.to_id)))
        weights[pair] = weights.get(pair, 0) + flow.weight
    lines = [(points[one], points[other], w) for (one, other), w in weights.items() if {one, other} <= points.keys()]
    return sorted(lines, key=lambda line: -line[2])
