"""Reads the runs, with their settings and readings."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.response_study.factors import Factor
from plantopt_kernels.response_study.instance.factors import ANY, numbered, read_value
from plantopt_kernels.response_study.study import Process
from plantopt_kernels.validation import MAX_NUMBER, Faults, quote

MAX_RUNS = 2000
MAX_BLOCKS = 100


@dataclass(frozen=True, eq=False)
class Trials:
    """The runs that are not excluded. What was not given is NaN."""

    ids: list[str]
    settings: Floats
    codes: Floats
    readings: Floats
    blocks: Ints
    held_out: Bools
    # The field that gave each reading.
    paths: Mapping[tuple[str, int], str]


def read_trials(
    instance: Any, factors: Sequence[Factor], responses: Mapping[str, int], process: Process, faults: Faults
) -> Trials:
    runs = faults.index("instance.runs", instance.runs)
    faults.raise_any()
    settings, codes = np.full((2, len(runs), len(factors)), np.nan)
    for path, row, run, factor in _cells(instance, "levels", runs, "factor", numbered(factors), faults):
        if not instance.runs[run].excluded:
            settings[run, factor] = read_value(path, row, factors[factor], faults)
    for path, row, run, factor in _cells(instance, "codes", runs, "factor", numbered(factors), faults):
        codes[run, factor] = faults.number(path, row, "value", least=-1e6, most=1e6)
        if factors[factor].categories:
            faults.add(f"{path}.factor_id", "a factor with categories takes no codes")
    readings, paths = np.full((len(runs), len(responses)), np.nan), {}
    for path, row, run, response in _cells(instance, "readings", runs, "response", responses, faults):
        readings[run, response] = faults.number(path, row, "value", **ANY)
        paths[row.run_id, response] = f"{path}.value"
    faults.raise_any()

    kept = np.array([not run.excluded for run in instance.runs], bool)
    _require_complete(settings, codes, kept, factors, faults)
    by_factor = {factor.id: column for factor, column in zip(factors, settings.T, strict=True) if not factor.categories}
    for path, run, response_id, value in process.readings(instance, runs, by_factor, faults):
        if response_id not in responses or not kept[run]:
            continue
        if not np.isnan(readings[run, responses[response_id]]):
            faults.add(f"{path}.run_id", f"this run has a reading of {response_id} already")
        elif not abs(value) <= MAX_NUMBER:
            faults.add(path, f"gives {value:g} for {response_id}; the limit is {MAX_NUMBER:g}")
        readings[run, responses[response_id]] = value
        paths[instance.runs[run].id, responses[response_id]] = path

    rows = [run for run in instance.runs if not run.excluded]
    blocks = {name: number for number, name in enumerate(dict.fromkeys(run.block for run in rows))}
    if len(blocks) > MAX_BLOCKS:
        faults.add("instance.runs", f"has {len(blocks):,} blocks; the limit is {MAX_BLOCKS}")
    held_out = _held_out(np.array([run.held_out for run in rows], bool), instance.statistics, faults)
    faults.raise_any()
    block_numbers = np.array([blocks[run.block] for run in rows], np.int64)
    return Trials([run.id for run in rows], settings[kept], codes[kept], readings[kept], block_numbers, held_out, paths)


def _cells(
    instance: Any, table: str, runs: Mapping[str, int], noun: str, known: Mapping[str, int], faults: Faults
) -> Iterator[tuple[str, Any, int, int]]:
    seen = set[tuple[int, int]]()
    for number, row in enumerate(getattr(instance, table)):
        path = f"instance.{table}[{number}]"
        run = faults.reference(path, row, "run_id", runs, "run")
        item = faults.reference(path, row, f"{noun}_id", known, noun)
        if run is not None and item is not None:
            faults.unique(path, (run, item), seen, f"run and {noun}")
            yield path, row, run, item


def _require_complete(settings: Floats, codes: Floats, kept: Bools, factors: Sequence[Factor], faults: Faults) -> None:
    unset = np.isnan(settings) & kept[:, None]
    absent = unset[kept].all(axis=0) & kept.any()
    for factor in np.flatnonzero(absent).tolist():
        faults.add("instance.levels", f"no run has a setting of {quote(factors[factor].id)}")
    for run, factor in np.argwhere(unset & ~absent):
        faults.add(f"instance.runs[{run}]", f"has no setting of {quote(factors[factor].id)}; give one, or exclude it")
    for run, factor in np.argwhere(np.isnan(codes) & kept[:, None] & ~np.isnan(codes[kept]).all(axis=0)):
        faults.add(f"instance.runs[{run}]", f"has no code for {quote(factors[factor].id)}, though other runs have")
    faults.raise_any()


def _held_out(marked: Bools, statistics: Any, faults: Faults) -> Bools:
    free = np.flatnonzero(~marked)
    count = faults.number("instance.statistics", statistics, "holdout_count", most=max(len(free) - 1, 0))
    seed = faults.number("instance.statistics", statistics, "holdout_seed")
    drawn = np.random.default_rng(int(seed)).permutation(free)[: int(count)]
    return marked | np.isin(np.arange(len(marked)), drawn)
