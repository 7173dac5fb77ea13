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
        from plantopt.tensors import to_tensor

        new.population.CopyFrom(to_tensor(population))
    return Call(method, new, sources)


def verdicts_of(
    problem: Problem[Any, Any, Verdicts], request: Message | Loaded, call: Call, reply: Any
) -> Result[Verdicts]:
    return Result(problem, message_of(request), reply, None, call.warnings)


def scores_of(reply: Any) -> Scores:
    from plantopt.tensors import from_tensor

    return Scores(tuple(reply.objective_names), from_tensor(reply.objectives), from_tensor(reply.violations))
