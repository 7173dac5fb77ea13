"""The requests that `plantopt example distributed-layout` offers."""

from plantopt.api.distributed_layout.v1.distributed_layout_pb2 import Goal, SolveRequest
from plantopt.problem import Example
from plantopt.problems.distributed_layout.synthetic import workshop
from plantopt.problems.distributed_layout.thesis import thesis_instance


def _thesis(case: int, *, static: bool = False) -> SolveRequest:
    return SolveRequest(instance=thesis_instance(case), goal=Goal(static_layout=static, forbid_subcontracting=True))


EXAMPLES = {
    "case1-static": Example(
        "Shafigh's 22 versatile machines and 25 products; one layout for all four periods",
        lambda: _thesis(1, static=True),
    ),
    "case3-dynamic": Example(
        "The same products on specialised machines, which may move between periods", lambda: _thesis(3)
    ),
    "case4-dynamic": Example("The same with hardly any choice of machine", lambda: _thesis(4)),
    "workshop": Example(
        "A synthetic workshop with today's layout, docks and a pillar; the best layout within six moves",
        lambda: SolveRequest(instance=workshop(), goal=Goal(static_layout=True, max_move_count=6)),
    ),
}
