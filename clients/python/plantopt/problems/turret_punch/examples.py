"""The requests that `plantopt example turret-punch` offers."""

from plantopt.api.turret_punch.v1.turret_punch_pb2 import OBJECTIVE_NESTS, OBJECTIVE_PARTS, Goal, SolveRequest
from plantopt.problem import Example
from plantopt.problems.turret_punch.shop import shop
from plantopt.problems.turret_punch.thesis import thesis_instance

EXAMPLES = {
    "n30-p1": Example(
        "Anderson's 50 parts on a ring of 30 tools; fewest steps over the parts, tested on simulated sheets",
        lambda: SolveRequest(instance=thesis_instance("n30-p1", sheets=True), goal=Goal(objective=OBJECTIVE_PARTS)),
    ),
    "n50-p1": Example(
        "Anderson's 100 parts on a ring of 50 tools; fewest steps over the parts",
        lambda: SolveRequest(instance=thesis_instance("n50-p1"), goal=Goal(objective=OBJECTIVE_PARTS)),
    ),
    "shop": Example(
        "A synthetic shop with station sizes, a pin and 150 past nests; the best layout within 8 moves of today's",
        lambda: SolveRequest(
            instance=shop(), goal=Goal(max_move_count=8, objective=OBJECTIVE_NESTS, held_out_fraction=0.2)
        ),
    ),
}
