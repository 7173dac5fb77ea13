"""Score: a population straight through the JAX kernel."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plantopt.tensors import to_tensor
from plantopt_kernels.arrays import Floats
from plantopt_kernels.runtime.executor import Caller
from plantopt_service.handlers.call import ProblemCall
from plantopt_service.handlers.populations import decoded, read_population
from plantopt_service.instances import Key
from plantopt_service.wire.serializing import serialize

# A reply with more scores than this is built on a thread.
_INLINE_SCORES = 2**15
# A score is in memory in an array, in the reply and in the reply's bytes.
_MEMORY_PER_SCORE = 3 * 8


async def score(call: ProblemCall) -> bytes:
    shared, problem, request = call.shared, call.problem, call.request
    caller = Caller(problem.name, urgent=True)
    async with call.admitted(shared.quick_calls):
        try:
            key = Key(problem.name, request.instance_bytes, request.goal_bytes)
            genomes = read_population(request.tensor, request.data)
            scorer = shared.instances.scorer_if_ready(key) or await call.off_loop(
                shared.instances.scorer, problem, request, key
            )
            scorer.encoding.check_shape(genomes)
            names = scorer.encoding.objective_names
            score_count = len(genomes) * (1 + len(names))
            call.memory.grow(_MEMORY_PER_SCORE * score_count)
            objectives, violations = await scorer.score(caller, genomes)
        finally:
            caller.leave()
        if (unsound := np.isnan(violations + objectives.sum(axis=1))).any():
            await call.off_loop(_refuse_if_malformed, call, key, genomes, int(unsound.argmax()))
            violations[unsound] = np.inf
        if score_count <= _INLINE_SCORES:
            return bytes(_reply(call, names, objectives, violations).SerializeToString())
        return await call.off_loop(lambda: serialize(_reply(call, names, objectives, violations)))


def _reply(call: ProblemCall, names: Sequence[str], objectives: Floats, violations: Floats) -> Any:
    response = call.response_type(objective_names=names)
    to_tensor(objectives, into=response.objectives)
    to_tensor(violations, into=response.violations)
    return response


def _refuse_if_malformed(call: ProblemCall, key: Key, genomes: NDArray[Any], row: int) -> None:
    """The kernel can only mark such a row; the decoder says what is wrong with it."""
    next(decoded(call.problem, call.shared.instances.read(call.problem, call.request, key), genomes, [row]))
