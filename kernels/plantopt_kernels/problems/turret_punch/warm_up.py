"""A synthetic turret of a common size. The server compiles its shapes as it starts."""

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt_kernels.problems.turret_punch.instance.press import Press
from plantopt_kernels.problems.turret_punch.instance.read import read


def requests() -> list[api.SolveRequest]:
    return [api.SolveRequest(instance=_instance(50))]


def small_press() -> Press:
    return read(_instance(4), api.Goal())


def _instance(size: int) -> api.Instance:
    instance = api.Instance(turret=api.Turret(station_count=size), tools=[api.Tool(id=str(at)) for at in range(size)])
    for part in range(2 * size):
        tools = [str((7 * part + slot * (slot + part)) % size) for slot in range(2 + part % 7)]
        instance.parts.add(id=str(part), demand=1 + 37 * part % 500, tool_ids=tools)
    return instance
