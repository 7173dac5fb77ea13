"""Reads the ids that no `refers_to` option can check, because they may be implied or come from several tables."""

from collections.abc import Mapping, Sequence

import numpy as np
from google.protobuf.message import Message

from plantopt_kernels.arrays import Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.columns import references
from plantopt_kernels.validation import Faults


def resolve(path: str, rows: Sequence[Message], name: str, known: Mapping[str, int], noun: str, faults: Faults) -> Ints:
    """The number of the item that each row names. It is -1 for a blank, and for an unknown id, which is a fault."""
    numbers = references(rows, name, known)
    for at in cancellable(np.flatnonzero(numbers < 0).tolist()):
        if text := getattr(rows[at], name):
            faults.unknown(f"{path}[{at}].{name}", noun, text, known)
    return numbers


def resolve_ends(path: str, rows: Sequence[Message], known: Mapping[str, int], noun: str, faults: Faults) -> Ints:
    """[2, row]: the same for the `from_id` and the `to_id` of a chart's rows."""
    return np.stack([resolve(path, rows, name, known, noun, faults) for name in ("from_id", "to_id")])
