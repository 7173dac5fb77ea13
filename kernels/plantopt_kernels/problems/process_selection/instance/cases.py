"""The jobs on record. Cases are numbered in the order of their ids, and processes in that of their names."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from plantopt.api.process_selection.v1 import process_selection_pb2 as api
from plantopt.tensors import from_tensor
from plantopt_kernels.arrays import Bools, Ints
from plantopt_kernels.problems.process_selection.instance.attributes import (
    MAX_TEXT_LENGTH,
    Values,
    Vocabulary,
    read_values,
)
from plantopt_kernels.problems.process_selection.spelling import Spellings
from plantopt_kernels.validation import MAX_ID_LENGTH, MAX_NUMBER, Faults, quote

MAX_PROCESSES = 200


class Spelling(NamedTuple):
    process: Spellings
    material: Spellings
    shape: Spellings


@dataclass(frozen=True)
class CaseBase:
    ids: list[str]
    numbers: dict[str, int]
    processes: list[str]
    process: Ints
    # Each case's material and shape.
    kinds: list[tuple[str, str]]
    # The cases by shape, then by material.
    shelves: dict[str, dict[str, Ints]]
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
    rows = [(row.id, (row.process, row.material, row.shape)) for row in instance.cases]
    _check_names(instance, rows, faults)
    labels = dict(rows)
    ids = sorted(labels)
    numbers = {name: at for at, name in enumerate(ids)}
    typed = set(labels.values())
    spelling = _spelling(instance, typed)
    usual = {
        label: (spelling.process(label[0]), spelling.material(label[1]), spelling.shape(label[2])) for label in typed
    }
    groups: dict[tuple[str, str, str], list[int]] = {}
    for at, name in enumerate(ids):
        groups.setdefault(usual[labels[name]], []).append(at)
    processes = {name: at for at, name in enumerate(sorted({label[0] for label in groups}))}
    if len(processes) > MAX_PROCESSES:
        faults.add("instance.cases", f"has {len(processes):,} different processes; the limit is {MAX_PROCESSES}")
    process, kinds = np.zeros(len(ids), np.int64), [("", "")] * len(ids)
    shelves: dict[str, dict[str, list[int]]] = {}
    for (name, material, shape), members in groups.items():
        process[members], kind = processes[name], (material, shape)
        shelves.setdefault(shape, {}).setdefault(material, []).extend(members)
        for at in members:
            kinds[at] = kind
    for at, name in enumerate(instance.owned_processes):
        faults.id(f"instance.owned_processes[{at}]", name)
    return CaseBase(
        ids,
        numbers,
        list(processes),
        process,
        kinds,
        {shape: {name: np.array(cases) for name, cases in shelf.items()} for shape, shelf in shelves.items()},
        _dense_values(instance, [numbers[name] for name, _ in rows], vocabulary, faults)
        if instance.HasField("value_matrix")
        else read_values("instance.values", instance.values, "case", numbers, vocabulary, faults),
        _settings(instance.case_settings, numbers, faults),
        frozenset(map(spelling.process, instance.owned_processes)),
        spelling,
    )


def _spelling(instance: api.Instance, labels: set[tuple[str, str, str]]) -> Spelling:
    """The spelling of the categories prevails, and then that of the cases. The order of the rows plays no part."""
    processes, materials, shapes = (sorted({label[part] for label in labels}) for part in range(3))
    categories, queries = sorted(row.name for row in instance.categories), instance.queries
    return Spelling(
        Spellings([*processes, *sorted(instance.owned_processes)]),
        Spellings([*categories, *materials, *sorted(row.material for row in queries)]),
        Spellings([*shapes, *sorted(row.shape for row in queries)]),
    )


def _dense_values(instance: api.Instance, cases: list[int], vocabulary: Vocabulary, faults: Faults) -> Values:
    path, attributes = "instance.value_matrix", instance.attributes
    values = Values(np.full((len(attributes), len(cases)), np.nan), [[] for _ in attributes])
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


def _is_name(text: str) -> bool:
    return bool(text.strip()) and len(text) <= MAX_ID_LENGTH


def _check_names(instance: api.Instance, rows: list[tuple[str, tuple[str, str, str]]], faults: Faults) -> None:
    """Paths are only spelt out for a table that has a fault."""
    ids = {name for name, _ in rows}
    if len(ids) < len(rows) or not all(map(_is_name, ids)):
        faults.index("instance.cases", instance.cases)
    if not all(all(map(_is_name, label)) for label in {label for _, label in rows}):
        for at, (_, label) in enumerate(rows):
            for field, text in zip(("process", "material", "shape"), label, strict=True):
                faults.id(f"instance.cases[{at}].{field}", text)


def _settings(rows: Sequence[api.Setting], numbers: dict[str, int], faults: Faults) -> dict[int, dict[str, str]]:
    settings: dict[int, dict[str, str]] = {}
    names: dict[str, str] = {}
    for at, row in enumerate(rows):
        case, name, value = numbers.get(row.case_id), row.name, row.value
        if case is None:
            faults.reference(f"instance.case_settings[{at}]", row, "case_id", numbers, "case")
        elif len(value) > MAX_TEXT_LENGTH:
            faults.add(f"instance.case_settings[{at}].value", f"may have {MAX_TEXT_LENGTH:,} characters at most")
        elif name in (own := settings.setdefault(case, {})):
            faults.add(f"instance.case_settings[{at}].name", "an earlier row is for the same case and setting")
        elif name in names or faults.id(f"instance.case_settings[{at}].name", name):
            own[names.setdefault(name, name)] = value
    return settings
