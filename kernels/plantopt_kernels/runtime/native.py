"""Sequential search steps that Numba compiles."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, eq=False)
class NativeStep:
    """A `search.native.native_step` function that returns how many plans it scored."""

    function: Any
    # Small arguments of the types that it is always called with; calling it with them compiles it.
    example: Callable[[], tuple[Any, ...]]

    @property
    def is_loaded(self) -> bool:
        """Unlike `Run.is_compiled`, this starts no compile, which would slow a first plan."""
        return bool(self.function.signatures)

    def compile(self) -> Any:
        self.function(*self.example())
        # A call with other types must fail, not stall a lane for seconds.
        self.function.disable_compile()
        return self.function
