"""Which rows there are, the most telling first."""

from collections.abc import Callable
from typing import NamedTuple

from benchmarks.device import checks, inputs, timings
from benchmarks.device.inputs import DEVICE_ROWS, SCHEDULING
from plantopt.problems import PROBLEMS

# The problems whose methods use the device most go first.
_FIRST = ("distributed-scheduling", "turret-punch", "distributed-layout", "bulk-port", "carport", "robotic-line")
_QUICK_SEARCHES = {
    ("distributed-scheduling", "island-ga"),
    ("distributed-layout", "psa"),
    ("bulk-port", "mppso"),
    ("carport", "differential-evolution"),
    ("machining", "nsga2"),
}


class Row(NamedTuple):
    name: str
    problem: str
    measure: Callable[..., dict]
    arguments: tuple
    # Whether nothing else may run beside it.
    is_timed: bool = False


def all_rows(quick: bool, seconds: float) -> list[Row]:
    """`seconds` is the length of one measurement; a search gets a multiple of it."""
    problems = [PROBLEMS[name] for name in dict.fromkeys([*_FIRST, *PROBLEMS])]
    shop = SCHEDULING.name
    rows = []
    for each in problems:
        rows += [Row(f"score/{each.name}", each.name, checks.score, (each,))]
        rows += [Row(f"solve/{each.name}", each.name, checks.solve, (each,))]
    rows += [Row("large-shop", shop, checks.large_shop, (10 * seconds,), True)]
    rows += [Row(f"merged/{each.name}", each.name, checks.merged, (each,)) for each in problems]
    rows += [
        Row(f"search/{each.name}/{method}", each.name, checks.search, (each, method))
        for each in problems
        for method in inputs.methods_of(each)
        if not quick or (each.name, method) in _QUICK_SEARCHES
    ]
    for count in (16, 1024, 16_384) if quick else (16, 64, 256, 1024, 4096, 16_384, 65_536):
        rows += [Row(f"size/{count}", shop, timings.size, (count, seconds), True)]
    for genomes in (16, DEVICE_ROWS):
        for count in (1, 8, 32):
            rows += [Row(f"callers/{count}x{genomes}", shop, timings.callers, (count, genomes, seconds), True)]
    rows += [Row(f"method/{each.name}", each.name, timings.method, (each, 4 * seconds), True) for each in problems]
    rows += [Row(f"kernel/{each.name}", each.name, timings.kernel, (each, seconds), True) for each in problems]
    if not quick:
        rows += [Row(f"solves/{count}", shop, timings.solves, (count, 3 * seconds), True) for count in (1, 8, 32)]
        rows += [
            Row(f"call/{each.name}/{each.rpc_name(rpc)}", each.name, checks.call, (each, rpc))
            for each in problems
            for rpc in each.rpcs
        ]
    return rows
