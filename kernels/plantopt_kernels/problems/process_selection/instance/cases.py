"""The jobs on record. Cases are numbered in the order of their ids."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from plantopt.api.process_selection.v1 import process_selection_pb2 as api
from plantopt.tensors import from_tensor
from plantopt_kernels.arrays import Bools, Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.process_selection.instance.attributes import (
    MAX_TEXT_LENGTH,
    Values,
    Vocabulary,
    read_values,
)
from plantopt_kernels.problems.process_selection.spelling import Spellings
from plantopt_kernels.validation import MAX_NUMBER, Faults, quote

MAX_PROCESSES = 200


class Spelling(NamedTuple):
    process: Spellings
    material: Spellings
    shape: Spellings


@dataclass(frozen=True)
class CaseBase:
    ids: list[str]
    numbers: dict[str, int]
    # The names, sorted; and each case's number among them.
    processes: list[str]
    process: Ints
    materials: list[str]
    material: Ints
    shapes: list[str]
    shape: Ints
    values: Values
    settings: dict[int, dict[str, str]]
    # Empty where the plant owns every process.
    owned_names: frozenset[str]
    spelling: Spelling

    def owns(self, process: str) -> bool:
        return not self.owned_names or process in self.owned_names

    @property
    def owned(self) -> Bools:
        return np.array([self.owns(process) for process in self.processes])


def read_cases(instance: api.Instance, vocabulary: Vocabulary, faults: Faults) -> CaseBase:
    rows = instance.cases
    ids = [row.id for row in cancellable(rows)]
    by_id = _sorting_order(ids)
    numbers = {ids[row]: at for at, row in enumerate(by_id)}
    for at, name in enumerate(instance.owned_processes):
        faults.id(f"instance.owned_processes[{at}]", name)
    # The spelling of the categories prevails, and then that of the cases. The order of the rows plays no part.
    categories, queries = [row.name for row in instance.categories], instance.queries
    process = _read_names(rows, "process", [], instance.owned_processes)
    material = _read_names(rows, "material", categories, [row.material for row in queries])
    shape = _read_names(rows, "shape", [], [row.shape for row in queries])
    if len(process.names) > MAX_PROCESSES:
        faults.add("instance.cases", f"has {len(process.names):,} different processes; the limit is {MAX_PROCESSES}")
    if instance.HasField("value_matrix"):
        values = _dense_values(instance, [numbers[name] for name in ids], vocabulary, faults)
    else:
        values = read_values("instance.values", instance.values, "case", numbers, vocabulary, faults)
    return CaseBase(
        ids=list(numbers),
        numbers=numbers,
        processes=process.names,
        process=process.numbers[by_id],
        materials=material.names,
        material=material.numbers[by_id],
        shapes=shape.names,
        shape=shape.numbers[by_id],
        values=values,
        settings=_settings(instance.case_settings, numbers, faults),
        owned_names=frozenset(map(process.spellings, instance.owned_processes)),
        spelling=Spelling(process.spellings, material.spellings, shape.spellings),
    )


class _Column(NamedTuple):
    spellings: Spellings
    names: list[str]
    # Of each row's name.
    numbers: Ints


def _read_names(rows: Sequence[api.Case], field: str, first: Iterable[str], last: Iterable[str]) -> _Column:
    """A spelling in `first` prevails over those of the rows, and theirs over one in `last`."""
    typed = [getattr(row, field) for row in cancellable(rows)]
    distinct = _sorted(set(typed))
    spellings = Spellings([*sorted(first), *distinct, *sorted(last)])
    names = _sorted(set(map(spellings, distinct)))
    numbers = {name: at for at, name in enumerate(names)}
    by_typed = {name: numbers[spellings(name)] for name in cancellable(distinct)}
    return _Column(spellings, names, np.array([by_typed[name] for name in typed]))


def _sorting_order(texts: list[str]) -> list[int]:
    """Unlike `sorted`, NumPy lets other threads run meanwhile."""
    order: list[int] = np.argsort(np.array(texts, np.dtypes.StringDType()), kind="stable").tolist()
    return order


def _sorted(texts: set[str]) -> list[str]:
    listed = list(texts)
    return [listed[at] for at in _sorting_order(listed)]


def _dense_values(instance: api.Instance, cases: list[int], vocabulary: Vocabulary, faults: Faults) -> Values:
    path, attributes = "instance.value_matrix", instance.attributes
    values = Values(np.full((len(attributes), len(cases)), np.nan), [[] for _ in attributes], {})
    try:
        matrix = from_tensor(instance.value_matrix).astype(np.float64)
    except ValueError as error:
        faults.add(path, str(error))
        return values
    if instance.values or not all(each.is_numeric for each in vocabulary.attributes):
        faults.add(path, "takes the place of values, and is only for attributes that are all numeric")
    elif list(matrix.shape) != (wanted := [len(cases), len(attributes)]):
        faults.add(f"{path}.shape", f"must be {wanted}, the cases by the attributes, not {list(matrix.shape)}")
    else:
        logged = np.array([row.log_scale for row in attributes])
        for row, column in np.argwhere(~(np.abs(matrix) <= MAX_NUMBER) | (logged & (matrix <= 0))):
            cell = f"{quote(attributes[column].id)} of case {quote(instance.cases[row].id)}"
            least = "above 0 on a log scale" if logged[column] else f"at least {-MAX_NUMBER:g}"
            faults.add(path, f"{cell} must be {least} and at most {MAX_NUMBER:g}, not {matrix[row, column]:g}")
        values.numbers[np.ix_([vocabulary.numbers[row.id] for row in attributes], cases)] = matrix.T
    return values


def _settings(rows: Sequence[api.Setting], numbers: dict[str, int], faults: Faults) -> dict[int, dict[str, str]]:
    settings: dict[int, dict[str, str]] = {}
    names: dict[str, str] = {}
    for at, row in enumerate(cancellable(rows)):
        case, name, value = numbers.get(row.case_id), row.name, row.value
        if case is None:
            faults.reference(f"instance.case_settings[{at}]", row, "case_id", numbers, "case")
        elif len(value) > MAX_TEXT_LENGTH:
            faults.add(f"instance.case_settings[{at}].value", f"may have {MAX_TEXT_LENGTH:,} characters at most")
        elif name in (own := settings.setdefault(case, {})):
            faults.add(f"instance.case_settings[{at}].name", "an earlier row is for the same case and setting")
        else:
            # Millions of rows share a few names, so each is stored once.
            own[names.setdefault(name, name)] = value
    return settings
