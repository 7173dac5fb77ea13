"""The population of a Score or Evaluate request."""

from collections.abc import Iterable, Iterator
from typing import Any

from google.protobuf.message import Message
from numpy.typing import NDArray

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.tensors import from_tensor
from plantopt_kernels.problem import Problem
from plantopt_kernels.validation import InvalidInput, refuse

MAX_ROWS = 4_000_000


def read_population(tensor: common.Tensor, data: memoryview | None = None) -> NDArray[Any]:
    if tensor.shape and tensor.shape[0] > MAX_ROWS:
        refuse("population.shape", f"has {tensor.shape[0]:,} rows; the limit is {MAX_ROWS:,}")
    try:
        return from_tensor(tensor, data)
    except ValueError as error:
        refuse("population", str(error))


def decoded(problem: Problem[Any], instance: object, genomes: NDArray[Any], rows: Iterable[int]) -> Iterator[Message]:
    decode = problem.decoder(instance)
    for row in rows:
        try:
            plan = decode(genomes[row])
        except InvalidInput as error:
            refuse("population.data", f"row {row} {error.faults[0].message}")
        yield plan
