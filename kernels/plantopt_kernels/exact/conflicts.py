"""Narrows a proof of infeasibility down to the few rules that cause it, by a deletion filter."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from plantopt_kernels.runtime.worker_process import Link

Rule = TypeVar("Rule")


def narrowed(rules: Sequence[Rule], proven_infeasible: Callable[[list[Rule]], bool]) -> Iterator[list[Rule]]:
    """Ever smaller subsets of conflicting rules, each proven to conflict; the last is minimal if no proof timed out."""
    kept = list(rules)
    stride = len(kept)
    while stride > 1:
        stride = (stride + 1) // 2
        start = 0
        while start < len(kept):
            rest = kept[:start] + kept[start + stride :]
            if rest and proven_infeasible(rest):
                kept = rest
                yield kept
            else:
                start += stride


def send_narrowed(link: Link, rules: Sequence[Rule], proven_infeasible: Callable[[list[Rule]], bool]) -> None:
    """Sends each of those subsets from a worker. It builds no more models once the call is stopped."""
    for fewer in narrowed(rules, lambda some: not link.stop.is_set() and proven_infeasible(some)):
        link.send(fewer)
