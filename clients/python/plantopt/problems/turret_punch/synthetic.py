"""Synthetic instances, drawn as the thesis draws its own."""

import random

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as pb

_MOST_DEMAND, _MEAN_AREA_M2 = 500, 0.8


def synthetic_press(tool_count: int, part_count: int, *, most_tools: int = 8, seed: int = 0) -> pb.Instance:
    """A full ring. A part's tool count, tools and demand are uniform; its area is normal, and clipped."""
    draw = random.Random(seed)
    ids = [str(tool) for tool in range(1, tool_count + 1)]
    instance = pb.Instance(
        name=f"Synthetic: {tool_count:,} tools, {part_count:,} parts",
        turret=pb.Turret(station_count=tool_count),
        tools=[pb.Tool(id=tool) for tool in ids],
    )
    for number in range(1, part_count + 1):
        area = _MEAN_AREA_M2 * min(max(draw.gauss(1, 1 / 3), 0.05), 1.95)
        tools = draw.sample(ids, min(draw.randint(2, most_tools), tool_count))
        instance.parts.add(id=str(number), demand=draw.randint(1, _MOST_DEMAND), tool_ids=tools, area_m2=round(area, 3))
    return instance
