"""Small turrets, and a brute-force checker that knows only the messages."""

import itertools
import random

import numpy as np

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api


def press(station_count, parts, tools=None, turret=None, **tables):
    """`parts` maps a word, whose letters are the tools, to its demand."""
    return api.Instance(
        turret={"station_count": station_count, **(turret or {})},
        tools=tools or [{"id": tool} for tool in sorted(set("".join(parts)))],
        parts=[{"id": word, "tool_ids": list(word), "demand": demand} for word, demand in parts.items()],
        **tables,
    )


def placements(word):
    """One letter for each station, and a dot for an empty one."""
    return [{"tool_id": tool, "station_id": str(at)} for at, tool in enumerate(word, 1) if tool != "."]


def plan(word):
    return api.Plan(placements=placements(word))


def random_press(seed, station_count, tool_count, part_count, shape="ring", ruled=True):
    """With `ruled`, it has sizes, a pin, a multi-tool, stages and order rules. Today's layout keeps them all."""
    draw, ids = random.Random(seed), [f"t{tool}" for tool in range(tool_count)]
    instance = api.Instance(tools=[{"id": tool} for tool in ids])
    _add_turret(instance, station_count, shape, draw)
    for number in range(part_count):
        tools = draw.sample(ids, draw.randint(2, 4))
        instance.parts.add(id=f"p{number}", demand=draw.randint(1, 50), tool_ids=tools, area_m2=draw.randint(3, 9) / 10)
    instance.flows.add(from_id=ids[0], to_id=ids[2], count=7)
    if not ruled:
        return instance
    homes = draw.sample(list(instance.stations), tool_count - 1)
    for tool, station in zip(instance.tools, [*homes, homes[-1]], strict=True):
        instance.current_placements.add(tool_id=tool.id, station_id=station.id)
    instance.tools[-1].multi_tool_id = instance.tools[-2].multi_tool_id = "multi"
    instance.pins.append(instance.current_placements[0])
    instance.tools[1].size, instance.tools[1].stage = "A", 1
    next(station for station in instance.stations if station != homes[1]).size = "B"
    instance.parts.add(id="ordered", demand=9, tool_ids=[ids[3], ids[0], ids[2]], fixed_order=True, area_m2=0.5)
    instance.parts.add(id="ends", demand=8, tool_ids=ids[:4], first_tool_id=ids[2], last_tool_id=ids[1], area_m2=0.5)
    instance.parts.add(id="paired", demand=20, tool_ids=[ids[0], *ids[2:5]], area_m2=0.5)
    instance.precedences.add(part_id="paired", before_tool_id=ids[4], after_tool_id=ids[0])
    return instance


def _add_turret(instance, size, shape, draw):
    angles = sorted(draw.sample(range(360), size))
    for at in range(size):
        place = {"angle_degrees": angles[at]} if shape == "uneven" else {"position": at + 1}
        instance.stations.add(id=f"s{at}", **place)
    if shape == "line":
        instance.turret.geometry = api.GEOMETRY_LINE
    elif shape == "grid":
        instance.turret.geometry, instance.turret.grid_column_count = api.GEOMETRY_GRID, 3
    elif shape == "matrix":
        for start, end in itertools.permutations(range(size), 2):
            instance.distances.add(from_id=f"s{start}", to_id=f"s{end}", length=draw.randint(1, 9))
    else:
        instance.turret.speed_rpm, instance.turret.index_seconds = 20, 0.25
        instance.turret.hidden_seconds = 0.6 * (shape == "hidden")


def random_genomes(request, generator, rows):
    """Every other one is today's layout with two stations exchanged, so that some keep the rules."""
    instance = request.instance
    size, position = len(instance.stations), {row.id: row.position - 1 for row in instance.stations}
    genomes = generator.permuted(np.tile(np.arange(size), (rows, 1)), axis=1)
    if instance.current_placements:
        today = [position[row.station_id] for row in instance.current_placements]
        genomes[::2] = list(dict.fromkeys([*today, *range(size)]))
        for genome in genomes[::2]:
            pair = generator.choice(size, 2, replace=False)
            genome[pair] = genome[pair[::-1]]
    return genomes


def leg_costs(instance):
    """By pair of station ids."""
    turret, size = instance.turret, len(instance.stations)
    given = {(row.from_id, row.to_id): row.length for row in instance.distances}

    def cost(start, end):
        apart = abs(start.position - end.position) + abs(start.angle_degrees - end.angle_degrees) * size / 360
        if given:
            return given.get((start.id, end.id), 0)
        if turret.geometry == api.GEOMETRY_GRID:
            rows_and_columns = zip(divmod(start.position - 1, 3), divmod(end.position - 1, 3), strict=True)
            return sum(abs(a - b) for a, b in rows_and_columns)
        steps = apart if turret.geometry == api.GEOMETRY_LINE else min(apart, size - apart)
        if turret.hidden_seconds:
            return turret.index_seconds + max(0, steps * 60 / (size * turret.speed_rpm) - turret.hidden_seconds)
        return steps

    return {(start.id, end.id): cost(start, end) for start in instance.stations for end in instance.stations}


def legal_orders(instance, part):
    stage = {tool.id: tool.stage for tool in instance.tools}
    pairs = [(row.before_tool_id, row.after_tool_id) for row in instance.precedences if row.part_id == part.id]
    return [
        order
        for order in ([tuple(part.tool_ids)] if part.fixed_order else itertools.permutations(part.tool_ids))
        if part.first_tool_id in ("", order[0])
        and part.last_tool_id in ("", order[-1])
        and all(stage[a] <= stage[b] for a, b in itertools.pairwise(order))
        and all(order.index(a) < order.index(b) for a, b in pairs)
    ]


def brute_force(instance):
    """A function from {tool: station} to the value over parts and flows. It tries every order."""
    legs = leg_costs(instance)
    work = [(part.demand, legal_orders(instance, part)) for part in instance.parts]
    work += [(flow.count, [(flow.from_id, flow.to_id)]) for flow in instance.flows]

    def value(at):
        return sum(
            count * min(sum(legs[at[a], at[b]] for a, b in itertools.pairwise(order)) for order in orders)
            for count, orders in work
        )

    return value


def legal_layouts(instance):
    """({tool: station}, moves) for each layout that keeps the sizes and the pins."""
    holder = {tool.id: tool.multi_tool_id or tool.id for tool in instance.tools}
    holders, sizes = list(dict.fromkeys(holder.values())), {row.id: row.size for row in instance.stations}
    for stations in itertools.permutations(sizes, len(holders)):
        at = {tool: stations[holders.index(own)] for tool, own in holder.items()}
        fits = all(not tool.size or sizes[at[tool.id]] in ("", tool.size) for tool in instance.tools)
        if fits and all(at[pin.tool_id] == pin.station_id for pin in instance.pins):
            moved = {holder[row.tool_id] for row in instance.current_placements if at[row.tool_id] != row.station_id}
            yield at, len(moved)
