"""A short list of good solutions, of which no two are alike."""

import bisect
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

Member = TypeVar("Member")


def admitted(
    members: Sequence[Member], newcomer: Member, rank: Callable[[Member], Any], alike: Callable[[Member, Member], bool]
) -> list[Member]:
    """The members, best first. The newcomer joins unless one as good is like it, and ousts the worse ones like it."""
    place = bisect.bisect_right(members, rank(newcomer), key=rank)
    if any(alike(member, newcomer) for member in members[:place]):
        return list(members)
    return [*members[:place], newcomer, *(member for member in members[place:] if not alike(member, newcomer))]
