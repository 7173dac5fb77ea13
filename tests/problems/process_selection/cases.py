from plantopt.api.process_selection.v1 import process_selection_pb2 as api
from plantopt.tensors import to_tensor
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


def others():
    trial = {"choices": [{"query_id": "q", "process": "Z"}]}
    trial["trial_values"] = [
        {"query_id": "q", "attribute_id": "SR", "value": 4.5},
        {"query_id": "q", "attribute_id": "finish", "text": "matt"},
    ]
    asked = {"SR": {"high": 4}, "finish": {"text": "matt"}}
    tried = shop(TWO, asked, {"finish": {"measure": "MEASURE_SYMBOLIC"}})
    tried.queries.add(id="r", material="steel", shape="hole")
    tried.requirements.add(query_id="r", attribute_id="SR", high=4)
    trial["choices"].append({"query_id": "r", "process": "Z"})
    trial["trial_values"].append({"query_id": "r", "attribute_id": "SR", "value": 9})
    dense = shop(TWO, {"SR": {"high": 4}}, value_matrix=to_tensor([[3.0], [5.0]]))
    dense.ClearField("values")
    return [api.SolveRequest(instance=tried, initial_plan=trial), api.SolveRequest(instance=dense)]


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
    others=others,
)
