"""A synthetic worksheet of a common size. The server compiles its shapes as it starts."""

from plantopt.api.pfmea.v1 import pfmea_pb2 as api


def requests() -> list[api.SolveRequest]:
    instance = api.Instance()
    for at in range(30):
        instance.modes.add(id=str(at), severity=2 + at % 8, occurrence=2 + at % 5, detection=2 + at % 7)
        instance.actions.add(id=str(at), cost=1 + at % 4)
        instance.effects.add(action_id=str(at), mode_id=str(at), occurrence=1)
    return [api.SolveRequest(instance=instance, goal=api.Goal(budget=20))]
