"""Hypothesis strategies that spoil a good message or a good file a little, so that most of it is still read."""

import copy
import math
import re

from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st

# Fields that hold the fuzzer's own limits.
_LEFT_ALONE = {"time_limit", "step_limit"}
_DOUBLES = [
    0,
    1,
    0.5,
    2,
    10,
    1e-3,
    1e3,
    1e6,
    1e9,
    1e12,
    1e-9,
    1e-30,
    1e-300,
    5e-324,
    -1,
    -1e12,
    1e300,
    math.inf,
    math.nan,
]
_INTEGERS = [0, 1, 2, 3, 7, 10, 100, 1000, 10**4, 10**6, 2**31 - 1, -1, -(2**31)]
_TEXTS = ["", " ", "x", "0", "1", "é\x00\n", "a" * 201, "UTC", "Europe/Berlin", "../x", "%s{0}", "x*y", "x^2"]
_CELLS = [
    *("", " ", "0", "-1", "1", "2", "1,5", "1e999", "nan", "-inf", "99999999999999999999", "1000000", "1/0", "50%"),
    *("x", "a|b", "|", '"', "=1+1", "\x00", "٣", "²", "2027-02-30", "0001-01-01", "9999-12-31 23:59", "25:61", "true"),
    *("null", "[]", "{}", "[[", "\n", ",", ";", "<end>", "0.5"),
]


def for_each(strategy, count, seed_number, action):
    """Runs `action` on `count` seeded examples. It notes its own failures: with a clock in play, they do not shrink."""

    @seed(seed_number)
    @settings(
        max_examples=count,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(strategy)
    def run(example):
        action(example)

    run()


@st.composite
def spoiled(draw, message):
    message = copy.deepcopy(message)
    random = draw(st.randoms(use_true_random=True))
    for _ in range(draw(st.sampled_from([1, 1, 1, 2, 2, 3, 6]))):
        # By kind of field, or a long table's few columns would get all the attention.
        kinds = _fields(message, {})
        field = random.choice(list(kinds))
        holders = kinds[field]
        texts = [getattr(each, f.name) for f, rows in kinds.items() if _is_text(f) for each in rows[:20]]
        whole_column = random.random() < 0.25
        change = _table_change if field.is_repeated else _scalar_change
        change(draw, random, holders if whole_column else [random.choice(holders)], field, texts)
    return message


def _is_text(field):
    return field.type == field.TYPE_STRING and not field.is_repeated


def _fields(message, found):
    """The messages that have each field, set or not."""
    for field in message.DESCRIPTOR.fields:
        if field.name in _LEFT_ALONE:
            continue
        if field.is_repeated or not field.message_type or message.HasField(field.name):
            found.setdefault(field, []).append(message)
        if field.message_type:
            for part in getattr(message, field.name) if field.is_repeated else [getattr(message, field.name)]:
                _fields(part, found)
    return found


def _value(draw, random, field, old, texts):
    if field.enum_type:
        return random.choice([*field.enum_type.values_by_number] * 5 + [999])
    if field.type == field.TYPE_BOOL:
        return not old
    if field.type == field.TYPE_BYTES:
        return draw(st.binary(max_size=32)) + old[32:]
    if field.type == field.TYPE_STRING:
        return random.choice(texts) if texts and random.random() < 0.7 else random.choice(_TEXTS)
    if field.type in (field.TYPE_DOUBLE, field.TYPE_FLOAT):
        near = (old or 1) * random.choice([0.001, 0.1, 0.5, 0.999, 1.001, 2, 10, 1000])
        return random.choice([near, near, random.choice(_DOUBLES), random.choice(_DOUBLES), draw(st.floats())])
    near = max(-(2**31), min(old + random.choice([-1, 1, 5]), 2**31 - 1))
    return random.choice([near, random.choice(_INTEGERS), random.choice(_INTEGERS)])


def _scalar_change(draw, random, holders, field, texts):
    clears = bool(field.message_type) or random.random() < 0.1
    value = None if clears else _value(draw, random, field, getattr(holders[0], field.name), texts)
    for holder in holders:
        holder.ClearField(field.name) if clears else setattr(holder, field.name, value)


def _table_change(draw, random, holders, field, texts):
    for holder in holders[:50]:
        rows = getattr(holder, field.name)
        at = random.randrange(len(rows)) if rows else None
        match random.choice(["add", "add", "drop", "cut", "repeat", "reverse", "set"]) if rows else "add":
            case "drop":
                del rows[at]
            case "cut":
                del rows[random.choice([0, 1, at]) :]
            case "repeat":
                rows.append(rows[at])
            case "reverse":
                rows.reverse()
            case "set" if not field.message_type:
                rows[at] = _value(draw, random, field, rows[at], texts)
            case _ if field.message_type:
                row = rows.add()
                if at is not None:
                    row.CopyFrom(rows[at])
                for column in row.DESCRIPTOR.fields:
                    if not (column.is_repeated or column.message_type) and random.random() < (
                        0.7 if at is None else 0.3
                    ):
                        setattr(row, column.name, _value(draw, random, column, getattr(row, column.name), texts))
            case _:
                rows.append(
                    _value(
                        draw, random, field, rows[at] if rows else ("" if field.type == field.TYPE_STRING else 0), texts
                    )
                )


@st.composite
def spoiled_text(draw, text):
    """Words are replaced, lines are dropped, repeated or cut, and now and then the bytes are no text."""
    lines, random = text.splitlines(keepends=True), draw(st.randoms(use_true_random=True))
    for _ in range(draw(st.integers(1, 4))):
        if not lines:
            break
        at = random.choice([random.randrange(len(lines)), random.randrange(min(3, len(lines)))])
        match random.choice(["word"] * 5 + ["drop", "repeat", "cut"]):
            case "word":
                words = re.split(r'([\s,;:"]+)', lines[at])
                words[random.randrange(0, len(words), 2)] = draw(cells)
                lines[at] = "".join(words)
            case "drop":
                del lines[at]
            case "repeat":
                lines.insert(at, lines[at])
            case "cut":
                lines[at:] = [lines[at][: random.randrange(len(lines[at]) + 1)]]
    content = "".join(lines).encode(random.choice(["utf-8"] * 8 + ["utf-16", "cp1252"]), errors="replace")
    return draw(spoiled_bytes(content)) if random.random() < 0.1 else content


@st.composite
def spoiled_bytes(draw, content):
    at = draw(st.integers(0, len(content)))
    return content[:at] + draw(st.binary(max_size=8)) + content[at + draw(st.sampled_from([0, 1, 4, 10**9])) :]


cells = st.sampled_from(_CELLS) | st.text(max_size=8)
