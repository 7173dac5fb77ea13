"""What is recorded of a job: the attributes, the trees of categories, and tables of values."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from plantopt.api.process_selection.v1 import process_selection_pb2 as api
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.process_selection.spelling import name_key
from plantopt_kernels.problems.process_selection.texts import TokenSets
from plantopt_kernels.validation import Faults, quote

MAX_DEPTH = 50
MAX_TEXT_LENGTH = 1000
MAX_DISTINCT_TEXTS = 10_000
_ROW = np.dtype([("owner", np.int64), ("attribute", np.int64), ("value", np.float64)])

_Row = api.Value | api.TrialValue
# For each category, the way to it from its root.
Lineages = Mapping[str, tuple[str, ...]]


@dataclass(frozen=True)
class Attribute:
    id: str
    unit: str
    better: int
    measure: int
    span: float | None
    log_scale: bool

    @property
    def is_numeric(self) -> bool:
        return self.measure == api.MEASURE_NUMERIC


@dataclass(frozen=True)
class Vocabulary:
    """The attributes are sorted by id, so that no sum depends on the order of the input."""

    attributes: list[Attribute]
    numbers: dict[str, int]
    lineages: Lineages

    def tokens(self, attribute: Attribute, text: str) -> Collection[str]:
        if attribute.measure == api.MEASURE_TAXONOMY:
            return self.lineages.get(text, ())
        return (
            {name_key(word) for word in text.split("|")} - {""}
            if attribute.measure == api.MEASURE_SET
            else [name_key(text)]
        )


@dataclass(frozen=True)
class Values:
    # [attributes, cases or trials]; NaN where there is none. A text is its place in its attribute's `texts`.
    numbers: Floats
    texts: list[list[str]]
    # The same texts, for the attributes that are not numeric.
    tokens: dict[int, TokenSets]


def read_vocabulary(instance: api.Instance, faults: Faults) -> Vocabulary:
    read = [_attribute(f"instance.attributes[{at}]", row, faults) for at, row in enumerate(instance.attributes)]
    read.sort(key=lambda attribute: attribute.id)
    return Vocabulary(read, {each.id: at for at, each in enumerate(read)}, _lineages(instance.categories, faults))


def _attribute(path: str, row: api.Attribute, faults: Faults) -> Attribute:
    measure = row.measure or api.MEASURE_NUMERIC
    if measure != api.MEASURE_NUMERIC:
        for field, given in (("better", row.better), ("span", row.HasField("span")), ("log_scale", row.log_scale)):
            if given:
                faults.add(f"{path}.{field}", "is only for a numeric attribute")
    elif not row.better:
        faults.add(f"{path}.better", "is required for a numeric attribute: higher, lower or within")
    return Attribute(row.id, row.unit[:40], row.better, measure, row.span or None, row.log_scale)


def _lineages(rows: Sequence[api.Category], faults: Faults) -> Lineages:
    parents, lineages = {row.name: row.parent for row in rows}, {}
    for at, row in enumerate(rows):
        path, way = f"instance.categories[{at}].parent", [row.name]
        while (above := parents.get(way[-1])) and len(way) <= MAX_DEPTH:
            way.append(above)
        if row.parent and row.parent not in parents:
            faults.add(path, f"there is no category {quote(row.parent)}; a root needs a row too, with no parent")
        elif len(way) > MAX_DEPTH:
            faults.add(
                path, "leads round in a circle" if len(set(way)) < len(way) else f"is over {MAX_DEPTH} levels deep"
            )
        lineages[row.name] = tuple(reversed(way))
    return lineages


def check_text(path: str, text: str, attribute: Attribute, lineages: Lineages, faults: Faults) -> None:
    if len(text) > MAX_TEXT_LENGTH:
        faults.add(path, f"has {len(text):,} characters; the limit is {MAX_TEXT_LENGTH:,}")
    elif not text and attribute.measure != api.MEASURE_SET:
        faults.add(path, f"is required, as {quote(attribute.id)} is not numeric")
    elif attribute.measure == api.MEASURE_TAXONOMY and text not in lineages:
        faults.add(path, f"there is no category {quote(text)}")


def read_values(
    path: str, rows: Sequence[_Row], owner: str, owners: Mapping[str, int], vocabulary: Vocabulary, faults: Faults
) -> Values:
    """Rows whose `owner` is a "case" or a "query". They are checked as arrays; only odd ones are read again."""
    attributes, key = vocabulary.attributes, f"{owner}_id"
    owner_of, attribute_of = owners.get, vocabulary.numbers.get
    read = (
        (owner_of(getattr(row, key), -1), attribute_of(row.attribute_id, -1), row.value) for row in cancellable(rows)
    )
    table = np.fromiter(read, _ROW, len(rows))
    who, what, value = table["owner"], table["attribute"], table["value"]
    numeric, logged = np.array([(each.is_numeric, each.log_scale) for each in attributes])[what].T
    known = (who >= 0) & (what >= 0)
    # A row with a text, or with nothing, reads as 0 too.
    plain = known & numeric & (value != 0) & (~logged | (value > 0))
    codes: list[dict[str, int]] = [{} for _ in attributes]
    for at in cancellable(np.flatnonzero(~plain).tolist()):
        row, place = rows[at], f"{path}[{at}]"
        if not known[at]:
            faults.reference(place, row, key, owners, owner)
            faults.reference(place, row, "attribute_id", vocabulary.numbers, "attribute")
        elif (attribute := attributes[what[at]]).is_numeric:
            _check_number(place, row, attribute, faults)
        else:
            value[at] = _code(place, row, attribute, codes[what[at]], vocabulary.lineages, faults)
    _check_repeats(path, np.flatnonzero(known), (who * len(attributes) + what)[known], owner, faults)
    numbers = np.full((len(attributes), len(owners)), np.nan)
    numbers[what[known], who[known]] = value[known]
    tokens = {
        column: TokenSets(vocabulary.tokens(attribute, text) for text in codes[column])
        for column, attribute in enumerate(attributes)
        if not attribute.is_numeric
    }
    return Values(numbers, [list(each) for each in codes], tokens)


def _check_number(path: str, row: _Row, attribute: Attribute, faults: Faults) -> None:
    if row.text:
        faults.add(f"{path}.text", f"{quote(attribute.id)} is numeric, so it needs a number, not {quote(row.text)}")
    elif not row.HasField("value"):
        faults.add(f"{path}.value", "is required; leave the row out where a value is not known")
    elif attribute.log_scale and row.value <= 0:
        faults.add(f"{path}.value", f"must be above 0, not {row.value:g}: {quote(attribute.id)} has a log scale")


def _code(path: str, row: _Row, attribute: Attribute, codes: dict[str, int], lineages: Lineages, faults: Faults) -> int:
    text = row.text
    if row.HasField("value"):
        # A spreadsheet turns a grade such as 6061 into a number.
        text = f"{row.value:.15g}"
    check_text(f"{path}.text", text, attribute, lineages, faults)
    if len(codes) == MAX_DISTINCT_TEXTS and text not in codes:
        faults.add(f"{path}.text", f"{quote(attribute.id)} may have {MAX_DISTINCT_TEXTS:,} different texts at most")
        return 0
    return codes.setdefault(text, len(codes))


def _check_repeats(path: str, rows: Ints, cells: Ints, owner: str, faults: Faults) -> None:
    order = np.argsort(cells, kind="stable")
    for at in np.sort(rows[order[1:][np.diff(cells[order]) == 0]]):
        faults.add(f"{path}[{at}].attribute_id", f"an earlier row is for the same {owner} and attribute")
