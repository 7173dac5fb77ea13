"""The CPU time and the memory of reading a request of the usual size, and one of ten times that."""

import gc
import time
import tracemalloc

from benchmarks.harness import header, row
from benchmarks.limits.requests import costly
from plantopt_kernels.registry import all_problems
from plantopt_service.wire.parsing import parse

# Growth counts as about linear up to this many times that of the request.
_SLACK = 2


def print_table(names):
    """Returns the names of the problems that grow faster. Memory is that of Python and NumPy, by tracemalloc."""
    if not names:
        return []
    print("\n### Reading at the usual size, and at ten times that\n")
    header("Problem", "Request, KB", "Times", "CPU, ms", "Times", "Memory, MB", "Times", "Missed")
    missed, growths = [], {"time": {}, "memory": {}}
    for problem in all_problems(names):
        try:
            usual, large = (_measure(problem, costly(problem.name).scaled(by), 3 // by + 1) for by in (1, 10))
        except Exception as error:
            missed.append(f"{problem.name} reading (failed: {error!r:.80})")
            continue
        ratios = [after / before for before, after in zip(usual, large, strict=True)]
        for kind, ratio in zip(growths, ratios[1:], strict=True):
            growths[kind][problem.name] = ratio / max(10, ratios[0])
        misses = ", ".join(kind for kind, growth in growths.items() if growth[problem.name] > _SLACK)
        pairs = [(f"{a:,.1f} to {b:,.1f}", round(ratio, 1)) for a, b, ratio in zip(usual, large, ratios, strict=True)]
        row(problem.name, *(cell for pair in pairs for cell in pair), misses)
        if misses:
            missed.append(f"{problem.name} reading ({misses})")
    for kind, growth in growths.items():
        if worst := max(growth, key=growth.get, default=None):
            print(f"\nWorst growth of {kind}: {growth[worst]:.2f} times linear ({worst}); the target is {_SLACK}.")
    return missed


def _measure(problem, request, repeats):
    data = request.SerializeToString()
    # The server does the same. Otherwise one full collection of all the loaded modules would count as reading.
    gc.collect()
    gc.freeze()

    def read():
        began, parsed = time.process_time(), parse(type(request), data)
        problem.read(parsed.instance, parsed.goal)
        return time.process_time() - began

    seconds = min(read() for _ in range(repeats))
    tracemalloc.start()
    read()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return len(data) / 1024, 1000 * seconds, peak / 2**20
