"""The JAX kernels: many sets of processes under one set of weights, and under many."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from plantopt.api.process_selection.v1 import process_selection_pb2 as api
from plantopt_kernels.device.encoding import Encoding, Segment
from plantopt_kernels.device.shapes import bucket, framed
from plantopt_kernels.problems.process_selection.best_cases import NOWHERE, BestCases, best_cases_of
from plantopt_kernels.problems.process_selection.check.rows import plan_of
from plantopt_kernels.problems.process_selection.instance.read import SelectionProblem
from plantopt_kernels.problems.process_selection.similarity import DECIMALS

_SMALLEST = 16
# A cell of the table costs a fraction of what a gene of other kernels does.
_CELLS_PER_GENE = 4


class Table(NamedTuple):
    """The best cases, padded: [queries, processes]."""

    place: Any
    score: Any
    margin: Any


class Data(NamedTuple):
    table: Table
    query_count: Any
    # 0 for none.
    cap: Any


class Contenders(NamedTuple):
    """The cases that may win one query, best first. Padding has a process past the last."""

    # [cases, requirements]
    similarity: Any
    slack: Any
    process: Any
    case: Any


def padded_size(count: int) -> int:
    return bucket(count, _SMALLEST)


def table_of(best_cases: BestCases) -> Table:
    shape = (*best_cases.case.shape[:-2], *map(padded_size, best_cases.case.shape[-2:]))
    return Table(
        framed(best_cases.place, shape, fill=NOWHERE), framed(best_cases.score, shape), framed(best_cases.margin, shape)
    )


def _totals(table: Table, sets: Any) -> tuple[Any, Any, Any, Any]:
    """For each set: the sums of scores and of margins, the processes used, and the queries served."""
    places = jnp.where(sets[:, None, :] > 0, table.place[None], jnp.uint8(NOWHERE))
    first = places.min(axis=2, keepdims=True)
    taken = (places == first) & (first < NOWHERE)
    score, margin = (jnp.where(taken, part[None], 0.0).sum(axis=(1, 2)) for part in (table.score, table.margin))
    used = taken.any(axis=1).astype(jnp.float64).sum(axis=1)
    return score, margin, used, (first < NOWHERE).astype(jnp.float64).sum(axis=(1, 2))


def fitness(data: Data, genomes: Any) -> tuple[Any, Any]:
    score, margin, used, served = _totals(data.table, genomes)
    score, margin, capped = score / data.query_count, margin / data.query_count, data.cap > 0
    objectives = jnp.stack([score, jnp.where(capped, used, margin), margin], axis=1)
    return objectives, data.query_count - served + jnp.where(capped, jnp.maximum(used - data.cap, 0.0), 0.0)


def best_sets(sets: Any, tables: Table) -> tuple[Any, Any]:
    """A program: for each draw's table, the best of some sets that all keep the rules."""

    def best(table: Table) -> Any:
        score, margin, used, served = _totals(table, sets)
        tied = score >= score.max() - 10.0**-DECIMALS * served.max()
        tied &= used == jnp.where(tied, used, jnp.inf).min()
        return jnp.where(tied, margin, -jnp.inf).argmax()

    return (), jax.lax.map(best, tables)


@dataclass(frozen=True)
class Leaders:
    """A program: for each row of weights, the best case of each process, with its score and margin."""

    process_count: int

    def __call__(self, contenders: Contenders, weights: Any) -> tuple[Any, Any]:
        def most(values: Any) -> Any:
            return jax.ops.segment_max(values, contenders.process, self.process_count + 1)

        shares = (weights / weights.sum(axis=1, keepdims=True)).T
        scores, margins = (jnp.round(part @ shares, DECIMALS) for part in (contenders.similarity, contenders.slack))
        score = most(scores)
        margins = jnp.where(scores == score[contenders.process], margins, -jnp.inf)
        margin = most(margins)
        case = -most(jnp.where(margins == margin[contenders.process], -contenders.case[:, None], -jnp.inf))
        offered = score >= 0.0
        found = jnp.where(offered, case, -1.0), jnp.where(offered, score, 0.0), jnp.where(offered, margin, 0.0)
        return (), jnp.stack(found)[:, :-1]


def encode(problem: SelectionProblem) -> Encoding:
    table, count = table_of(best_cases_of(problem)), len(problem.base.processes)
    return Encoding(
        fitness,
        Data(table, np.array(len(problem.queries), np.float64), np.array(problem.cap or 0, np.float64)),
        problem.objective_names,
        column_count=3,
        segments=(Segment(count, padded_size(count)),),
        least=np.zeros(count, np.int32),
        most=np.ones(count, np.int32),
        row_genes=table.place.size // _CELLS_PER_GENE,
    )


def decoder(problem: SelectionProblem) -> Callable[[NDArray[Any]], api.Plan]:
    best_cases = best_cases_of(problem)
    return lambda genome: plan_of(problem, best_cases.taken(genome > 0).tolist())
