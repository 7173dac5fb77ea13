"""Reads the customer's limits, priority table and scales."""

import numpy as np

from plantopt.api.pfmea.v1 import pfmea_pb2 as api
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.columns import value
from plantopt_kernels.problems.pfmea.instance.worksheet import MAX_PRIORITIES, RATINGS, SPELT_OUT, Standard
from plantopt_kernels.validation import Faults, quote

_LIMITS = ("rpn_limit", "index_limit", "jidoka_limit", "severity_limit")


def read_standard(instance: api.Instance, faults: Faults) -> Standard:
    rpn, rating, jidoka, severity = (int(value(instance, field)) for field in _LIMITS)
    priorities, table = _read_priorities(instance, faults)
    failure_rate, escape = _read_scales(instance, faults)
    return Standard(rpn, rating, jidoka, severity, priorities, table, bool(instance.scales), failure_rate, escape)


def _meaning(priority: str) -> str:
    plain = priority.strip().casefold()
    return SPELT_OUT.get(plain, plain)


def _read_priorities(instance: api.Instance, faults: Faults) -> tuple[tuple[str, ...], Ints]:
    table = np.zeros((11, 11, 11), np.int64)
    if not instance.priority_rules:
        if instance.priorities:
            faults.add("instance.priorities", "needs instance.priority_rules")
        return (), table
    priorities = tuple(instance.priorities) or ("H", "M", "L")
    rank = {_meaning(priority): number for number, priority in enumerate(priorities)}
    if not 2 <= len(rank) == len(priorities) <= MAX_PRIORITIES:
        faults.add("instance.priorities", f"must be 2 to {MAX_PRIORITIES} different names")
        return (), table

    owner, is_whole = np.full(table.shape, -1), True
    for at, rule in enumerate(instance.priority_rules):
        path = f"instance.priority_rules[{at}]"
        if _meaning(rule.priority) not in rank:
            faults.add(f"{path}.priority", f"{quote(rule.priority)} is not one of {', '.join(map(quote, priorities))}")
        box = tuple(_read_range(path, rule, name, faults) for name in RATINGS)
        is_whole &= owner[box].size > 0
        if len(taken := np.argwhere(owner[box] >= 0)):
            triple = taken[0] + [span.start for span in box]
            faults.add(path, f"overlaps rule {owner[tuple(triple)] + 1} of the table at {_triple(triple)}")
        owner[box], table[box] = at, rank.get(_meaning(rule.priority), 0)
    if is_whole and len(gaps := np.argwhere(owner[1:, 1:, 1:] < 0) + 1):
        faults.add("instance.priority_rules", f"leave {len(gaps):,} of the 1,000 triples out, first {_triple(gaps[0])}")
    return priorities, table


def _read_range(path: str, rule: api.PriorityRule, name: str, faults: Faults) -> slice:
    """Empty after a fault."""
    least = int(value(rule, f"min_{name}"))
    most = int(faults.optional(path, rule, f"max_{name}", 10, least=least))
    return slice(least, most + 1)


def _triple(ratings: Ints) -> str:
    return "S = {}, O = {}, D = {}".format(*ratings)


def _read_scales(instance: api.Instance, faults: Faults) -> tuple[Floats, Floats]:
    scales = np.zeros((2, 11))
    for row in instance.scales:
        scales[:, row.rating] = row.failure_rate, row.escape_probability
    if instance.scales and (missing := set(range(1, 11)) - {row.rating for row in instance.scales}):
        faults.add("instance.scales", f"has no row for rating {min(missing)}")
    elif (np.diff(scales) < 0).any():
        faults.add("instance.scales", "must not fall as the rating rises: 10 is worst")
    return scales[0], scales[1]
