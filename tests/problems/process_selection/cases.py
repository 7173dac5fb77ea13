from plantopt.api.process_selection.v1 import process_selection_pb2 as api
from tests.contract.cases import Cases
from tests.problems.process_selection.shops import random_shop, shop

TWO = {"a X": {"SR": 3}, "b Y": {"SR": 5}}


def typical(variant):
    instance = random_shop(variant, 90 + variant, 5 + variant, 6 + variant % 2)
    instance.attributes[-1].span = 12
    instance.case_settings.add(case_id="c0", name="feed", value="4")
    instance.pins.add(query_id="q0", case_id="c0")
    instance.categories.add(name="m")
    goal = api.Goal(max_process_count=3, top_case_count=2, allow_related_materials=True)
    return api.SolveRequest(instance=instance, goal=goal)


def genomes(request, random, rows):
    return random.integers(0, 2, (rows, len({case.process for case in request.instance.cases})))


def oversize():
    instance = shop(TWO, {"SR": {"high": 4}})
    instance.queries.extend(api.Query(id=str(number)) for number in range(500))
    return api.SolveRequest(instance=instance), "instance.queries"


RULES = "missing material shape owned hard_limit pin max_process_count"
CASES = Cases(
    smallest=lambda: api.SolveRequest(instance=shop({"a X": {"SR": 3}}, {"SR": {"high": 4}})),
    pinned=lambda: api.SolveRequest(
        instance=shop(TWO, {"SR": {"high": 4}}, pins=[{"query_id": "q", "case_id": "b"}]), goal={"max_process_count": 1}
    ),
    infeasible=lambda: api.SolveRequest(instance=shop(TWO, {"SR": {"high": 2, "hard": True}})),
    typical=typical,
    oversize=oversize,
    genomes=genomes,
    rules=RULES.split(),
)
