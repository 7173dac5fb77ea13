"""The peers. Each is a function of a `Trial` that returns a trace: (seconds, answer) pairs, each better than the last.

An answer is a plan, or an array of genomes. A peer's clock covers building its model, but not imports or compiles.
"""

from typing import Any, NamedTuple


class Trial(NamedTuple):
    problem: str
    request: Any
    # The times at which it is judged, rising.
    marks: tuple[float, ...]
    seed: int
    cores: int
    # A settled best value, at which it may stop; else None.
    optimum: float | None
