"""What a problem declares, in tests/problems/<name>/cases.py, so that the contract suite can run on it."""

import importlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Cases:
    # Each of these builds a fresh SolveRequest.
    smallest: Callable  # one item
    pinned: Callable  # nothing left to decide
    infeasible: Callable
    # variant (0, 1, 2, ...) -> a small feasible request that fills as many tables as can go together. Its meaning must
    # not depend on the order of its rows. Variants differ in size, but 0 to 3 share their shape on the device.
    typical: Callable
    # -> (a request past a size limit, the field path that is refused)
    oversize: Callable
    # (request, numpy Generator, rows) -> valid random genomes
    genomes: Callable
    # The name of every rule that its checker can find broken.
    rules: Sequence[str]
    # -> further small requests, for the fields that `typical` leaves empty or without effect. Any RPC's will do.
    others: Callable = list
    # -> further small Solve requests, whose searches reach the Numba steps and moves that `typical(0)` does not.
    searches: Callable = list
    # Fields that end in _id but may hold any text, as "table.field".
    free_ids: Sequence[str] = ()
    # How far the kernel may be from the checker, and a merged call from a lone one.
    tolerance: float = 1e-9


def cases_of(problem_name):
    return importlib.import_module(f"tests.problems.{problem_name.replace('-', '_')}.cases").CASES
