"""Ids that look the same to a person and differ for the solver, which would then treat them as unrelated."""

import re
import unicodedata
from collections.abc import Iterator
from operator import attrgetter

from google.protobuf.message import Message

from plantopt.tables.columns import Kind
from plantopt.tables.diagnostics import Diagnostics, quoted
from plantopt.tables.layout import Layout, rows_at
from plantopt.tables.places import Places

_GAPS = re.compile(r"[-\s_\u2010-\u2014]+")


def warn_of_lookalikes(message: Message, layout: Layout, places: Places, diagnostics: Diagnostics) -> None:
    first: dict[tuple[bool, str], tuple[str, str]] = {}
    warned = set()
    for text, path, is_id in _texts(message, layout):
        folded = _GAPS.sub(" ", unicodedata.normalize("NFKC", text).casefold()).rstrip(". ")
        other, other_path = first.setdefault((is_id, folded), (text, path))
        # Job "a" beside machine "A" is a way of naming, not a slip. So is a machine "Saw" that can "saw".
        if other != text and text not in warned and len(folded) > 1:
            warned.add(text)
            diagnostics.warn(
                f"{places.locate(path)} ({path})",
                "lookalike_ids",
                f"{quoted(text)} differs from {quoted(other)} ({other_path}) only in its letter case, spacing or the "
                "coding of a letter, and counts as another name",
            )


def _texts(message: Message, layout: Layout) -> Iterator[tuple[str, str, bool]]:
    """Each column's distinct texts, with the path of the first, and whether the column holds ids."""
    for table in layout.tables:
        rows = rows_at(message, table.path)
        for column in table.columns:
            if column.kind is Kind.TEXT and len(column.path) == 1:
                indices: dict[str, int] = {}
                for index, value in enumerate(map(attrgetter(column.name), rows)):
                    if column.is_list:
                        indices |= {text: index for text in value if text not in indices}
                    elif value not in indices:
                        indices[value] = index
                is_id = column.name.rpartition("_")[2] in ("id", "ids")
                for text, index in indices.items():
                    yield text, f"{table.field_path}[{index}].{column.name}", is_id
