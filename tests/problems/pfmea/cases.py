from plantopt.api.pfmea.v1 import pfmea_pb2 as api
from tests.contract.cases import Cases
from tests.problems.pfmea.sheets import random_sheet, sheet


def pinned(budget):
    instance = sheet({"m": (7, 5, 5)}, {"a": (3, {"m": (None, 2, None)})}, pins=[{"action_id": "a", "funded": True}])
    return api.SolveRequest(instance=instance, goal={"budget": budget})


def typical(variant):
    instance = random_sheet(variant, 9 + variant, 8 + variant)
    return api.SolveRequest(instance=instance, goal={"budget": 28, "high_severity_first": variant == 5})


def genomes(request, random, rows):
    funded = random.random((rows, len(request.instance.actions))) < 0.35
    funded[::2, 0], funded[::2, 5] = True, False
    return funded.astype("int32")


def others():
    request = typical(0)
    request.instance.priorities.extend("HML")
    request.instance.budgets.add(id="space", limit=1)
    request.initial_plan.actions.add(action_id="a0")
    return [request]


RULES = "budget requires excludes pin"
CASES = Cases(
    smallest=lambda: api.SolveRequest(instance=sheet({"m": (7, 5, 5)})),
    pinned=lambda: pinned(3),
    infeasible=lambda: pinned(2),
    typical=typical,
    oversize=lambda: (api.SolveRequest(instance=sheet({str(at): (1, 1, 1) for at in range(5001)})), "instance.modes"),
    genomes=genomes,
    rules=RULES.split(),
    others=others,
)
