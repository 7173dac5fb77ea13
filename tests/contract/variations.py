"""Every field of a request, and ways to change one."""

import copy
from functools import reduce
from itertools import chain

from plantopt.tensors import to_tensor
from tests.contract.messages import is_a_problems_own

_NUMBERS = (1, 2, 0.5, 0, 3, 10, 0.05, 100, 1000, 1e-3, 1e5)
_FACTORS = (2, 0.5, 1.1, 0.9, 0.01, 100)
_WORDS = {"time_zone": ["Asia/Tokyo"]}


def leaves(descriptor, skipped=(), path=()):
    """The path of each field that holds no further fields of the problem's own."""
    for field in descriptor.fields:
        if field.message_type in skipped:
            continue
        if field.message_type and is_a_problems_own(field.message_type.file):
            yield from leaves(field.message_type, skipped, (*path, field))
        else:
            yield (*path, field)


def _holders(request, path):
    """The messages that have the path's last field: one, or each row of a table."""

    def step(messages, field):
        values = [getattr(message, field.name) for message in messages]
        return [row for rows in values for row in rows] if field.is_repeated else values

    return reduce(step, path[:-1], [request])


def _texts(message, name):
    """Texts from the request that a field of this name could hold, the likeliest first."""
    alike, ids = {}, {}
    for path in leaves(message.DESCRIPTOR):
        if path[-1].type == path[-1].TYPE_STRING:
            values = [getattr(holder, path[-1].name) for holder in _holders(message, path)]
            texts = list(dict.fromkeys(text for each in values for text in (each if path[-1].is_repeated else [each])))
            if path[-1].name in (name, name.removesuffix("s"), name.partition("_")[2]):
                alike |= dict.fromkeys(texts[:4])
            elif path[-1].name == "id" and name.endswith(("_id", "_ids")):
                ids |= dict.fromkeys(texts[:2] + texts[-1:])
    return [*_WORDS.get(name, ()), *alike, *ids, "other"]


def _values(request, field):
    """Functions from a field's value to another."""
    if field.type == field.TYPE_STRING:
        constants = _texts(request, field.name)
    elif field.enum_type:
        constants = list(field.enum_type.values_by_number)[1:]
    elif field.type == field.TYPE_BOOL:
        constants = [True, False]
    elif field.message_type:
        constants = [
            {"seconds": 1_800_000_000} if field.message_type.name == "Timestamp" else to_tensor([[7.0], [1.0]])
        ]
    else:
        kind = float if field.type == field.TYPE_DOUBLE else int
        constants = dict.fromkeys(map(kind, _NUMBERS))
        if not field.is_repeated:
            yield from (lambda old, factor=factor: kind(old * factor) for factor in _FACTORS)
            yield lambda old: old + 1
    if field.is_repeated:
        yield lambda old: old[:-1]
        yield from (lambda _, each=each: [each] for each in constants)
        yield from (lambda old, each=each: [*old, each] for each in constants)
    else:
        yield from (lambda _, each=each: each for each in constants)
    yield lambda _: None


def variations(request, path):
    """Copies of the request that differ from it in that field alone: in every row, or in one."""
    field, count = path[-1], len(_holders(request, path))
    choices = dict.fromkeys([tuple(range(count)), (0,), (count - 1,), (count // 2,)]) if count else ()
    old = [getattr(holder, field.name) for holder in _holders(request, path)]
    old = list(map(list, old)) if field.is_repeated else old
    # Keys must stay distinct, so they can only change places.
    other = next((row for row in range(count) if old[row] != old[0]), None)
    exchanges = [{0: old[other], other: old[0]}, dict(enumerate(old[::-1]))] if other else []
    changes = ({row: change(old[row]) for row in rows} for change in _values(request, field) for rows in choices)
    for values in chain(exchanges, changes):
        changed = copy.deepcopy(request)
        holders = _holders(changed, path)
        for row, value in values.items():
            holders[row].ClearField(field.name)
            holders[row].MergeFrom(type(holders[row])(**{field.name: value}))
        if changed != request:
            yield changed
