"""The requests that `plantopt example facility-layout` offers."""

import itertools

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as pb
from plantopt.problem import Example
from plantopt.problems.facility_layout.hall import hall

# Table 1 of Xiao, Zheng, Zhang and Kuo (2016): the areas, and the upper half of the from-to chart by rows.
_AREAS = (16, 16, 25, 36, 36, 9)
_WEIGHTS = (4, 2, 5, 7, 1, 4, 3, 3, 4, 2, 2, 6, 7, 4, 3)


def _example6() -> pb.SolveRequest:
    instance = pb.Instance(name="Six departments on an open site")
    for number, area in enumerate(_AREAS, 1):
        instance.departments.add(id=str(number), area=area, max_aspect_ratio=4)
    for (one, other), weight in zip(itertools.combinations(instance.departments, 2), _WEIGHTS, strict=True):
        instance.flows.add(from_id=one.id, to_id=other.id, weight=weight)
    return pb.SolveRequest(instance=instance)


EXAMPLES = {
    "example6": Example("The six departments of Xiao et al. (2016), on an open site; least travel cost", _example6),
    "hall": Example(
        "A synthetic L-shaped hall with pillars, docks, aisles, routings and today's layout; least travel cost",
        lambda: pb.SolveRequest(instance=hall(), goal=pb.Goal(objective=pb.OBJECTIVE_TRAVEL_COST)),
    ),
}
