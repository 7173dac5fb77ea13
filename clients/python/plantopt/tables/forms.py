"""What a problem declares about its tables, beyond what its proto file says."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from google.protobuf.message import Message

from plantopt.fields import MessageType
from plantopt.notices import Notice


@dataclass(frozen=True)
class Chart:
    """The table may be a from-to chart: ids down the left and across the top, and a value where they meet."""

    down: str
    across: str
    value: str
    undirected: bool = False
    """Whether a value counts the same in either half, as flows do that are added up."""
    mirrored: bool = False
    """Whether a pair that is given one way only has the same value the other way, as a distance has."""


@dataclass(frozen=True)
class Wide:
    """The table may have one column per item: a header goes to the field `name`, and each cell under it is a row.

    With `beside`, those columns stand on the sheet of that sibling table, and `key` takes the `id` of the row there.
    With `among`, only the ids of that sibling table are such headers. A cell that is no number goes to `text`.
    """

    name: str
    value: str
    text: str = ""
    among: str = ""
    beside: str = ""
    key: str = ""
    repeats: bool = False
    """Whether an item may have several numbered columns, as replicates have."""


@dataclass(frozen=True)
class Matrix:
    """A Tensor field whose axes follow the rows of two sibling tables, so that its edges can carry their ids."""

    down: str
    across: str


@dataclass(frozen=True)
class Form:
    """How one message type looks in a spreadsheet. Fields are given by name."""

    period: tuple[str, ...] = ()
    """The start and the end, where a row is a period such as a holiday: a date alone with no end is that one day."""
    unit_needed: tuple[str, ...] = ()
    """Lengths of time that people give in various units: under a header that names none, a bare number is refused."""
    often_in_thousands: tuple[str, ...] = ()
    """Loads, which people give in N or in kN: under a header that names no unit, small numbers are refused."""
    aliases: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Other headers that a field is known by."""
    hints: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Headers that may or may not mean a field. They are refused with a question, as a misspelt one is."""
    refused: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Headers that state a rule which this table has no field for, by the advice that says where the rule goes."""
    records: str = ""
    """A pattern for words that make a header a record here, though it sounds like a rule: a set-up's cost."""
    out_of_play: str = ""
    """What to do with a row that a column such as Status or Active calls finished, cancelled or out of service."""
    statuses: str = ""
    """A pattern for the statuses that `out_of_play` is about, where they are not those."""
    name_headers: Callable[[Mapping[int, str], Mapping[int, str]], Mapping[int, str]] | None = None
    """For a standard worksheet. From the headers and the group headings above them, by column: the field that a
    column holds, or "" if it is the user's own. The columns that it leaves out are matched as usual."""
    filled_down: tuple[str, ...] = ()
    """Columns whose blank cells repeat the one above, outermost first: a new value ends the repeats after it."""
    prepare: Callable[[list[dict[str, Any]]], None] | None = None
    """Changes a sheet's cells, by row and field, before they are read: an emptied row is none, a BadCell an error."""
    complete: Callable[[Sequence[Any], Collection[str]], Iterable[Notice]] | None = None
    """Fills in what a sheet's rows imply, from them and the fields that have a column, and says what it did."""
    not_in_template: tuple[str, ...] = ()
    """Columns that an empty table leaves out, because `complete` acts only on a sheet without them."""
    check_headers: Callable[[Mapping[str, tuple[str, str]], Any], Mapping[str, str]] | None = None
    """From each field's header and unit, and the instance so far, the fields to refuse, each with the cause."""
    unit_of: Callable[[Any, Any, str], str] | None = None
    """From the instance, a row and a field whose unit is an item's, such as "the factor's": that unit, or ""."""
    chart: Chart | None = None
    wide: Wide | None = None
    matrices: Mapping[str, Matrix] = field(default_factory=dict)


class Forms:
    """A problem's forms, by message type. `Forms()` declares nothing: every table is plain rows."""

    def __init__(self, forms: Mapping[type[Message], Form] | None = None) -> None:
        self._forms = {kind.DESCRIPTOR.full_name: form for kind, form in (forms or {}).items()}
        for kind, form in (forms or {}).items():
            if unknown := _fields_named(form) - set(kind.DESCRIPTOR.fields_by_name):
                raise ValueError(f"{kind.DESCRIPTOR.full_name} has no field {', '.join(sorted(unknown))}")

    def of(self, message: MessageType) -> Form:
        return self._forms.get(message.full_name, _PLAIN)


_PLAIN = Form()


def _fields_named(form: Form) -> set[str]:
    names = {
        *form.period,
        *form.unit_needed,
        *form.often_in_thousands,
        *form.aliases,
        *form.hints,
        *form.filled_down,
        *form.not_in_template,
        *form.matrices,
    }
    if form.chart:
        names |= {form.chart.down, form.chart.across, form.chart.value}
    if form.wide:
        names |= {form.wide.name, form.wide.value, form.wide.text, form.wide.key}
    return names - {""}
