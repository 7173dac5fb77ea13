"""Synthetic requests that are costly to read or to answer."""

from functools import partial

import numpy as np

from plantopt.api.process_selection.v1 import process_selection_pb2 as api
from plantopt.tensors import to_tensor
from tests.problems.process_selection.shops import random_shop


def scaled(factor):
    instance = random_shop(0, 5000 * factor, 20 * factor, 10 * factor)
    return api.SolveRequest(instance=instance, goal={"max_process_count": 3})


def _numeric(case_count, query_count, attribute_count, *, shapes=1, processes=200, padding="", **goal):
    """Every query asks for every attribute."""
    instance, random = api.Instance(), np.random.default_rng(0)
    names = [instance.attributes.add(id=f"{padding}{at}", better=api.BETTER_LOWER).id for at in range(attribute_count)]
    for number in random.permutation(case_count).tolist():
        instance.cases.add(
            id=f"{padding}{number}", process=str(number % processes), material="m", shape=str(number % shapes)
        )
    to_tensor(random.uniform(1, 9, (case_count, attribute_count)).astype(np.float32), into=instance.value_matrix)
    for number in range(query_count):
        query = instance.queries.add(id=f"{padding}{number}", material="m", shape=str(number % shapes)).id
        for name in names:
            instance.requirements.add(query_id=query, attribute_id=name, high=random.uniform(1, 3))
    return api.SolveRequest(instance=instance, goal=goal)


def worded(case_count, query_count, word_count):
    """Each case has a set of words, and a material, of its own. All the materials are related."""
    instance, random = api.Instance(attributes=[{"id": "tags", "measure": api.MEASURE_SET}]), np.random.default_rng(0)

    def words():
        return "|".join(map(str, random.choice(1000, word_count, replace=False).tolist()))

    instance.categories.extend([api.Category(name="metal"), api.Category(name="steel", parent="metal")])
    for number in map(str, range(case_count)):
        instance.categories.add(name=f"grade {number}", parent="steel")
        instance.cases.add(id=number, process="p", material=f"grade {number}", shape="hole")
        instance.values.add(case_id=number, attribute_id="tags", text=words())
    for number in map(str, range(query_count)):
        instance.queries.add(id=number, material="steel", shape="hole")
        instance.requirements.add(query_id=number, attribute_id="tags", text=words())
    return api.SolveRequest(instance=instance, goal={"allow_related_materials": True})


def _evaluation():
    request = _numeric(60_000, 8, 60)
    plans = [{"choices": [{"query_id": str(query), "case_id": str(case)} for query in range(8)]} for case in range(100)]
    return api.EvaluateRequest(instance=request.instance, plans=plans)


def _variation(draw_count):
    request = _numeric(10_000, 500, 6, max_process_count=100)
    return api.VaryWeightsRequest(
        instance=request.instance, goal=request.goal, draw_count=draw_count, weight_factor=1.1
    )


def costliest():
    return {
        "Solve/300,000 cases": partial(_numeric, 300_000, 10, 10, top_case_count=1000, max_process_count=5),
        "Solve/texts and related materials": partial(worded, 9998, 500, 96),
        "Evaluate/cases outside the listing": _evaluation,
        "VaryWeights/2 million choices": partial(_variation, 4000),
    }


def past_limits():
    return {
        "Solve/processes": partial(_numeric, 201, 1, 1, processes=201),
        "Solve/pairs": partial(_numeric, 10_001, 500, 1),
        "Solve/comparisons": partial(_numeric, 10_000, 151, 20),
        "Solve/comparisons of long texts": partial(worded, 5000, 500, 200),
        "Solve/listed matches": partial(_numeric, 1000, 21, 10, top_case_count=1000),
        "Solve/listed bytes": partial(_numeric, 1000, 20, 10, padding="x" * 190, top_case_count=1000),
        "VaryWeights/choices": partial(_variation, 4001),
    }
