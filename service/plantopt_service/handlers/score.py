"""Score: a population straight through the JAX kernel."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from plantopt_kernels.arrays import Floats
from plantopt_kernels.runtime.executor import Caller
from plantopt_service.handlers.call import ProblemCall
from plantopt_service.handlers.populations import decoded, read_population
from plantopt_service.instances import Key
from plantopt_service.wire.serializing import check_reply_size, tensor_pieces

# A reply with more scores than this is built on a thread.
_INLINE_SCORES = 2**15
# A score is in memory in an array, in the reply's pieces and in the reply's bytes.
_SCORE_BYTES, _COPIES = 8, 3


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
            check_reply_size(_SCORE_BYTES * score_count)
            call.memory.grow(_COPIES * _SCORE_BYTES * score_count)
            objectives, violations = await scorer.score(caller, genomes)
        finally:
            caller.leave()
        if score_count <= _INLINE_SCORES and not _unsound(objectives, violations).any():
            return _reply(call, names, objectives, violations)

        def checked_reply() -> bytes:
            if (unsound := _unsound(objectives, violations)).any():
                # The kernel can only mark such a row. If it is malformed, the decoder refuses it and says why.
                next(decoded(problem, shared.instances.read(problem, request, key), genomes, [int(unsound.argmax())]))
                violations[unsound] = np.inf
            return _reply(call, names, objectives, violations)

        return await call.off_loop(checked_reply)


def _unsound(objectives: Floats, violations: Floats) -> NDArray[np.bool_]:
    return np.asarray(np.isnan(violations + objectives.sum(axis=1)))


def _reply(call: ProblemCall, names: Sequence[str], objectives: Floats, violations: Floats) -> bytes:
    response = call.response_type(objective_names=names)
    pieces = [
        *tensor_pieces(response.OBJECTIVES_FIELD_NUMBER, objectives),
        *tensor_pieces(response.VIOLATIONS_FIELD_NUMBER, violations),
        response.SerializeToString(),
    ]
    return b"".join(pieces)
