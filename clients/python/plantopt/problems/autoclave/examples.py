"""The requests that `plantopt example autoclave` offers."""

from plantopt.api.autoclave.v1 import autoclave_pb2 as pb
from plantopt.problem import Example
from plantopt.problems.autoclave.thesis import part_ids, synthetic_history, thesis_instance


def batch(number: int) -> pb.SolveRequest:
    """One of five. The thesis has no range guard."""
    instance = thesis_instance(part_ids(f"batch{number}"), f"Batch {number} (synthetic)")
    return pb.SolveRequest(instance=instance, goal=pb.Goal(objective=pb.OBJECTIVE_FRONT, guard=pb.GUARD_WARN))


def _queue(guard: pb.Guard.ValueType, spread: float) -> pb.SolveRequest:
    instance = thesis_instance(part_ids("queue45"), "Queue of 45 pieces (synthetic)")
    goal = pb.Goal(objective=pb.OBJECTIVE_LOADS, max_spread_minutes=spread, guard=guard)
    return pb.SolveRequest(instance=instance, goal=goal)


EXAMPLES = {
    "batch1": Example("18 synthetic parts on Kirdar's model (reconstructed); front, no range guard", lambda: batch(1)),
    "queue45": Example(
        "45 synthetic pieces, with a spread of at most 15 min; fewest loads, then heat-up; no range guard",
        lambda: _queue(pb.GUARD_WARN, 15),
    ),
    "queue45-guarded": Example(
        "The same queue within the model's valid range, as for real loads; a spread of at most 35 min",
        lambda: _queue(pb.GUARD_UNSPECIFIED, 35),
    ),
}
FIT_EXAMPLES = {"history": Example("657 synthetic readings of 62 runs", synthetic_history)}
