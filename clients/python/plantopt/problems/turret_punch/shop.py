"""A synthetic sheet-metal shop: a turret with stations of four sizes, loaded at random, and its past nests."""

import random

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as pb

# One quarter of the turret; the other three repeat it.
_QUARTER = "DABABCABA"
_AUTO_INDEX = ("T06", "T12", "T24", "T30")
_DAMAGED = "T16"
_TOOLS_BY_SIZE = {
    "A": "RD2.5 RD3.3 RD4.2 RD5 RD6.5 RD8 RD10 SQ5 SQ8 OB4x10 OB5x12 CSK-M4 MARK",
    "B": "RD14 RD16 RD20 RD25 SQ15 SQ20 OB8x25 RE3x25 HEX17 EXT-M5",
    "C": "RD40 RE5x50 KO22",
    "D": "LOUVRE PART80 CLUSTER",
}
_MULTI_TOOL = ("RD2.5", "RD3.3", "RD4.2")
_TURNED = ("RE3x25", "RE5x50")
_STAGES = {"CSK-M4": 1, "EXT-M5": 1, "KO22": 1, "LOUVRE": 1, "PART80": 2}
_FAMILIES = {
    "DOOR": "RD5 RD8 RD20 SQ20 OB5x12 LOUVRE CSK-M4 RE5x50",
    "PANEL": "RD3.3 RD4.2 RD6.5 CLUSTER SQ8 RD40 MARK",
    "BOX": "RD4.2 RD16 RD25 KO22 EXT-M5 SQ5 RE3x25",
    "RAIL": "OB4x10 OB8x25 RD10 RD6.5 SQ15 RE5x50",
    "BRACKET": "RD2.5 RD5 RD14 HEX17 OB5x12 RE3x25",
}
_PARTS_PER_FAMILY = 8
_NEST_COUNT = 150


def shop() -> pb.Instance:
    draw = random.Random(5)
    instance = pb.Instance(name="Synthetic sheet-metal shop", turret=pb.Turret(speed_rpm=30, index_seconds=0.5))
    for position, size in enumerate(4 * _QUARTER, 1):
        name = f"T{position:02}"
        instance.stations.add(
            id=name, position=position, size=size, auto_index=name in _AUTO_INDEX, keep_empty=name == _DAMAGED
        )
    for size, names in _TOOLS_BY_SIZE.items():
        for name in names.split():
            instance.tools.add(
                id=name,
                size=size,
                sleeve_sizes=["B"] if size == "A" and name.startswith("RD") and name not in _MULTI_TOOL else [],
                needs_auto_index=name in _TURNED,
                stage=_STAGES.get(name, 0),
                multi_tool_id="MT1" if name in _MULTI_TOOL else "",
            )
    _load_turret(instance, draw)
    _add_work(instance, draw)
    return instance


def _load_turret(instance: pb.Instance, draw: random.Random) -> None:
    free = [station for station in instance.stations if not station.keep_empty]
    draw.shuffle(free)
    taken: dict[str, str] = {}
    for tool in sorted(instance.tools, key=lambda tool: not tool.needs_auto_index):
        if (holder := tool.multi_tool_id or tool.id) not in taken:
            station = next(each for each in free if each.size == tool.size and each.auto_index >= tool.needs_auto_index)
            free.remove(station)
            taken[holder] = station.id
        instance.current_placements.add(tool_id=tool.id, station_id=taken[holder])
    instance.pins.add(tool_id="PART80", station_id=taken["PART80"])


def _add_work(instance: pb.Instance, draw: random.Random) -> None:
    """Most sheets hold parts of one family, and some a stranger too."""
    members = {family: [f"{family}-{number + 1}" for number in range(_PARTS_PER_FAMILY)] for family in _FAMILIES}
    for family, tools in _FAMILIES.items():
        for name in members[family]:
            own = [*draw.sample(tools.split(), draw.randint(2, 4)), "PART80"]
            instance.parts.add(id=name, demand=10 * draw.randint(2, 60), tool_ids=own)
    for number in range(1, _NEST_COUNT + 1):
        (family,) = draw.choices(list(members), weights=range(len(members), 0, -1))
        parts = draw.sample(members[family], draw.randint(1, 3))
        if draw.random() < 0.3 and (stranger := draw.choice(instance.parts).id) not in parts:
            parts.append(stranger)
        instance.nests.add(id=f"N{number:03}", count=draw.randint(1, 12), part_ids=parts)
