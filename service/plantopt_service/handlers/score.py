"""Score: a population straight through the JAX kernel."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from plantopt.tensors import to_tensor
from plantopt_kernels.runtime.executor import Caller
from plantopt_service.handlers.call import ProblemCall
from plantopt_service.handlers.populations import decoded, read_population
from plantopt_service.instances import Key


async def score(call: ProblemCall) -> Any:
    shared, problem, request = call.shared, call.problem, call.request
    caller = Caller(problem.name, urgent=True)
    async with call.admitted(shared.quick_calls):
        try:
            key = Key(problem.name, request.instance_bytes, request.goal_bytes)
            genomes = read_population(request.tensor, request.data)
            scorer = shared.instances.scorer_if_ready(key) or await shared.off_loop(
                shared.instances.scorer, problem, request, key
            )
            objectives, violations = await scorer.score(caller, genomes)
        finally:
            caller.leave()
        if (unsound := np.isnan(violations + objectives.sum(axis=1))).any():
            await shared.off_loop(_refuse_if_malformed, call, key, genomes, int(unsound.argmax()))
            violations[unsound] = np.inf
    names = scorer.encoding.objective_names
    return call.response_type(objectives=to_tensor(objectives), violations=to_tensor(violations), objective_names=names)


def _refuse_if_malformed(call: ProblemCall, key: Key, genomes: NDArray[Any], row: int) -> None:
    """The kernel can only mark such a row; the decoder says what is wrong with it."""
    next(decoded(call.problem, call.shared.instances.read(call.problem, call.request, key), genomes, [row]))
