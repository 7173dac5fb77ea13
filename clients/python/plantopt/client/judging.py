"""Evaluate and Score from the caller's side, without the transport."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from google.protobuf.message import Message

from plantopt.client.calls import Call, message_of, require_type
from plantopt.extras import require
from plantopt.problem import Problem, Verdicts, request_for
from plantopt.result import Result
from plantopt.tables import Loaded

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray

PARTS_AT_ONCE = 4
_PART_GENES = 2**21


@dataclass(frozen=True)
class Scores:
    """The kernel's scores of a population: a row of `objectives` and one of `violations` for each genome."""

    objective_names: tuple[str, ...]
    objectives: "NDArray[np.float64]"
    violations: "NDArray[np.float64]"


def judging_call(
    problem: Problem[Any, Any, Any],
    rpc: str,
    request: Message | Loaded,
    plans: Sequence[Message | Loaded] = (),
    population: "ArrayLike | None" = None,
) -> Call:
    """An Evaluate or a Score on the instance and goal of a Solve request."""
    require_type(message_of(request), problem.solve_request.DESCRIPTOR.full_name)
    method = problem.rpc(rpc)
    new = request_for(method, message_of(request))
    sources: dict[str, object] = {"": request, "plans": None, "population": None}
    for index, plan in enumerate(plans):
        new.plans.append(message_of(plan))
        sources[f"plans[{index}]"] = plan
    if population is not None:
        require("numpy", "a population")
        from plantopt.tensors import narrowed, to_tensor

        to_tensor(narrowed(population), into=new.population)
    return Call(method, new, sources)


def score_parts(request: Message | Loaded, population: "ArrayLike") -> "list[NDArray[Any]]":
    """A large population in parts, so that the server scores one while the next travels."""
    require("numpy", "a population")
    import numpy as np

    genomes = np.asarray(population)
    if genomes.ndim != 2 or genomes.size <= 2 * _PART_GENES:
        return [genomes]
    # Each part carries the instance again.
    genes = max(_PART_GENES, 4 * message_of(request).instance.ByteSize())
    rows = 1 << max(genes // genomes.shape[1], 1).bit_length() - 1
    return [genomes[start : start + rows] for start in range(0, len(genomes), rows)]


def verdicts_of(
    problem: Problem[Any, Any, Verdicts], request: Message | Loaded, call: Call, reply: Any
) -> Result[Verdicts]:
    return Result(problem, message_of(request), reply, None, call.notices, call.own_columns)


def scores_of(replies: Sequence[Any]) -> Scores:
    import numpy as np

    from plantopt.tensors import from_tensor

    return Scores(
        tuple(replies[0].objective_names),
        np.concatenate([from_tensor(reply.objectives) for reply in replies]),
        np.concatenate([from_tensor(reply.violations) for reply in replies]),
    )
