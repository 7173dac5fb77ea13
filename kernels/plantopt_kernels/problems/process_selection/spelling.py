"""Names of processes, materials and shapes as people type them: "Stainless steel" is "stainless-steel"."""

import re
import unicodedata
from collections.abc import Iterable

from plantopt_kernels.cancellation import cancellable

_SEPARATORS = re.compile(r"[\s_-]+")
# Between digits, or at either end, a separator is part of the name: 17-4 is not 174, and A- is not A.
_IDLE_SEPARATOR = re.compile(r"(?<=\D) (?=.)|(?<=.) (?=\D)")


def name_key(name: str) -> str:
    """Equal for names that differ only in letter case, spaces, hyphens and underscores."""
    return _IDLE_SEPARATOR.sub("", _SEPARATORS.sub(" ", unicodedata.normalize("NFKC", name).casefold().strip()))


class Spellings:
    """Gives every name the spelling of the first one like it."""

    def __init__(self, names: Iterable[str]) -> None:
        self._first: dict[str, str] = {}
        self._known = {name: self._first.setdefault(name_key(name), name) for name in cancellable(names)}

    def __call__(self, name: str) -> str:
        return self._known.get(name) or self._first.get(name_key(name), name)

    @property
    def variants(self) -> list[str]:
        return [name for name, usual in self._known.items() if name != usual]
