"""Reads the runs, with their settings and readings."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from plantopt.api.response_study.v1 import response_study_pb2 as api
from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.columns import index
from plantopt_kernels.response_study.factors import Factor
from plantopt_kernels.response_study.instance.factors import read_value
from plantopt_kernels.response_study.messages import Instance
from plantopt_kernels.response_study.study import Process
from plantopt_kernels.validation import MAX_NUMBER, Faults, quote, refuse

MAX_RUNS = 2000
MAX_BLOCKS = 100

# By run and response: each value, with the field that gave it.
_Measured = dict[tuple[int, int], list[tuple[float, str]]]


@dataclass(frozen=True, eq=False)
class Trials:
    """The runs that are not excluded, with a row for each replicate. What was not given is NaN."""

    ids: list[str]
    settings: Floats
    codes: Floats
    readings: Floats
    blocks: Ints
    held_out: Bools
    # The field that gave each reading, by row and response.
    paths: Mapping[tuple[int, int], str]


def read_trials(
    instance: Instance, factors: Sequence[Factor], responses: Mapping[str, int], process: Process, faults: Faults
) -> Trials:
    runs, columns = index(instance.runs), index(factors)
    settings, codes = np.full((2, len(runs), len(factors)), np.nan)
    for number, level in enumerate(cancellable(instance.levels)):
        run, factor = runs[level.run_id], columns[level.factor_id]
        if not instance.runs[run].excluded:
            settings[run, factor] = read_value(f"instance.levels[{number}]", level, factors[factor], faults)
    for number, code in enumerate(cancellable(instance.codes)):
        codes[runs[code.run_id], columns[code.factor_id]] = code.value
        if factors[columns[code.factor_id]].categories:
            faults.add(f"instance.codes[{number}].factor_id", "a factor with categories takes no codes")
    measured: _Measured = defaultdict(list)
    for number, reading in enumerate(cancellable(instance.readings)):
        path = f"instance.readings[{number}].value"
        measured[runs[reading.run_id], responses[reading.response_id]].append((reading.value, path))
    faults.raise_any()

    kept = np.array([not run.excluded for run in instance.runs], bool)
    _require_complete(settings, codes, kept, factors, faults)
    by_factor = {factor.id: column for factor, column in zip(factors, settings.T, strict=True) if not factor.categories}
    for path, run, response_id, value in process.readings(instance, runs, by_factor, faults):
        if response_id not in responses or not kept[run]:
            continue
        if (run, responses[response_id]) in measured:
            faults.add(f"{path}.run_id", f"this run has a reading of {response_id} already")
        elif not abs(value) <= MAX_NUMBER:
            faults.add(path, f"gives {value:g} for {response_id}; the limit is {MAX_NUMBER:g}")
        measured[run, responses[response_id]].append((value, path))

    rows = [run for run in instance.runs if not run.excluded]
    blocks = {name: number for number, name in enumerate(dict.fromkeys(run.block for run in rows))}
    if len(blocks) > MAX_BLOCKS:
        faults.add("instance.runs", f"has {len(blocks):,} blocks; the limit is {MAX_BLOCKS}")
    if len(blocks) > 1 and "" in blocks:
        blank = next(number for number, run in enumerate(instance.runs) if kept[number] and not run.block)
        faults.add(f"instance.runs[{blank}].block", "is blank, though other runs have a block; give every run one")
    held_out = _held_out(np.array([run.held_out for run in rows], bool), instance.statistics, faults)
    faults.raise_any()
    block_numbers = np.array([blocks[run.block] for run in rows], np.int64)
    of_kept, readings, paths = _replicated(measured, kept, len(responses))
    settings, codes, ids = settings[kept][of_kept], codes[kept][of_kept], [rows[run].id for run in of_kept]
    return Trials(ids, settings, codes, readings, block_numbers[of_kept], held_out[of_kept], paths)


def _replicated(
    measured: _Measured, kept: Bools, response_count: int
) -> tuple[Ints, Floats, dict[tuple[int, int], str]]:
    """A run gets a row for each of its replicates. Returns each row's number among the kept runs, and its readings."""
    counts = kept.astype(np.int64)
    for (run, _), own in measured.items():
        counts[run] = max(counts[run], len(own)) * kept[run]
    if counts.sum() > MAX_RUNS:
        refuse("instance.readings", f"make {counts.sum():,} runs with their replicates; the limit is {MAX_RUNS:,}")
    readings, paths = np.full((counts.sum(), response_count), np.nan), {}
    firsts = (np.cumsum(counts) - counts).tolist()
    for (run, response), own in measured.items():
        for row, (value, path) in enumerate(own if kept[run] else (), firsts[run]):
            readings[row, response], paths[row, response] = value, path
    return np.repeat(np.arange(kept.sum()), counts[kept]), readings, paths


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


def _held_out(marked: Bools, statistics: api.Statistics, faults: Faults) -> Bools:
    free = np.flatnonzero(~marked)
    count = faults.number("instance.statistics", statistics, "holdout_count", most=max(len(free) - 1, 0))
    drawn = np.random.default_rng(statistics.holdout_seed).permutation(free)[: int(count)]
    return marked | np.isin(np.arange(len(marked)), drawn)
