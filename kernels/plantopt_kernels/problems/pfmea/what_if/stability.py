"""Monte Carlo sensitivity analysis: a set against alternatives, on worksheets whose ratings are off by one."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from plantopt.api.pfmea.v1 import pfmea_pb2 as api
from plantopt.notices import add_notices, warning
from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.columns import value
from plantopt_kernels.device.encoding import Encoding
from plantopt_kernels.device.hardware import Hardware
from plantopt_kernels.device.program import Work
from plantopt_kernels.device.shapes import bucket
from plantopt_kernels.problems.pfmea.check.rows import read_choice
from plantopt_kernels.problems.pfmea.check.rules import conflicts, forced, violations
from plantopt_kernels.problems.pfmea.construct import construct
from plantopt_kernels.problems.pfmea.enumeration import best_first, feasible_sets
from plantopt_kernels.problems.pfmea.fitness import Data, encode, level_values, lowest_stated
from plantopt_kernels.problems.pfmea.instance.worksheet import UNSTATED, Worksheet
from plantopt_kernels.problems.pfmea.solve import best_set
from plantopt_kernels.problems.pfmea.what_if.requests import read_with_actions
from plantopt_kernels.runtime.run import Run, Stopped
from plantopt_kernels.validation import Faults

_SCENARIOS_IN_A_STEP = 16
_FEWEST_ALTERNATIVES = 256
# Alternatives times padded rows.
_MOST_CELLS = 2**19
_SWAPS = 1024
_SOLVE_SHARE = 0.4

# For some scenarios: the best set of each, that set's first objective, and the chosen set's.
_Batch = tuple[Bools, Floats, Floats]


@dataclass(frozen=True)
class Comparison:
    """For each scenario: the best set, its first objective, and that of set 0, which wins every tie."""

    def __call__(self, data: Data, sent: tuple[Array, Array]) -> tuple[Any, tuple[Array, Array, Array]]:
        alternatives, shifts = sent
        funded = alternatives.T > 0
        cost, lowest = data.uses[0] @ funded.astype(jnp.float64), lowest_stated(data, funded)
        before = data.ratings[:, :, None]
        after = jnp.where(lowest == UNSTATED, before, lowest)

        def scenario(shift: Array) -> tuple[Array, Array, Array]:
            by = shift.astype(jnp.int32)[:, :, None]
            values = level_values(data, jnp.clip(before + by, 1, 10), jnp.clip(after + by, 1, 10), cost)
            leading = jnp.ones(len(alternatives), bool)
            for level in values:
                leading &= level == jnp.where(leading, level, jnp.inf).min()
            winner = jnp.argmax(leading)
            return winner, values[0, winner], values[0, 0]

        return (), jax.lax.map(scenario, shifts)


def _comparison(encoding: Encoding, data: Data, alternatives: Bools, shifts: Ints) -> Work:
    """Rows of padding repeat set 0."""
    rows, modes = bucket(len(alternatives), _FEWEST_ALTERNATIVES, 4), len(encoding.data.is_real)
    sets = np.concatenate([alternatives, np.tile(alternatives[0], (rows - len(alternatives), 1))])
    sent = np.zeros((_SCENARIOS_IN_A_STEP, 3, modes), np.int8)
    sent[: len(shifts), :, : shifts.shape[1]] = shifts.transpose(0, 2, 1)
    count = len(alternatives) * len(shifts)
    sending = encoding.pad(sets, rows, np.dtype(np.uint8)), sent
    return Work(Comparison(), data, sending, count, rows * _SCENARIOS_IN_A_STEP * modes, count * shifts.shape[1])


def sample_work(_hardware: Hardware, encoding: Encoding) -> list[Work]:
    return [_comparison(encoding, encoding.data, np.eye(len(encoding.least), dtype=bool)[:8], np.ones((1, 1, 3), int))]


def stability(request: api.StabilityRequest, run: Run) -> api.StabilityResponse:
    faults, sheet = Faults(), read_with_actions(request)
    chance, wanted = value(request, "error_probability"), int(value(request, "scenario_count"))
    with faults.including("plan"):
        chosen = read_choice(sheet, request.plan)
        if request.HasField("plan") and (broken := next(violations(sheet, chosen), None)):
            faults.add("plan.actions", f"must keep every rule: {broken.message}")
    faults.raise_any()
    response = api.StabilityResponse(objective=sheet.objective_names[0])
    add_notices(response, sheet.notices)
    response.conflicts.extend(conflicts(sheet))
    if request.options.validate_only or response.conflicts:
        return response
    if not request.HasField("plan"):
        solution, proven = best_set(sheet, forced(sheet), run, _SOLVE_SHARE)
        chosen = read_choice(sheet, solution.plan)
        if not proven:
            text = "The set that was tested is the best found in the time, and is not proven."
            add_notices(response, [warning("unproven", text)])

    batches = []
    with contextlib.suppress(Stopped):
        for batch in _comparisons(sheet, chosen, chance, wanted, run, response):
            batches.append(batch)
    if batches:
        _summarise(sheet, chosen, batches, response)
    if response.scenario_count < wanted:
        text = f"The limit on time or steps allowed {response.scenario_count:,} of {wanted:,} scenarios."
        add_notices(response, [warning("fewer_scenarios", text)])
    response.device_evaluation_count = run.device_evaluation_count
    return response


def _comparisons(
    sheet: Worksheet, chosen: Bools, chance: float, wanted: int, run: Run, response: api.StabilityResponse
) -> Iterator[_Batch]:
    encoding, feasible, random = encode(sheet), feasible_sets(sheet), run.random(0)
    if feasible is not None and len(feasible.sets) * len(encoding.data.is_real) <= _MOST_CELLS:
        others, response.exhaustive = feasible.sets[(feasible.sets != chosen).any(axis=1)], True
    else:
        others = _best_neighbours(encoding, chosen, run)
    data = run.upload(encoding.data)
    for done in range(0, wanted, _SCENARIOS_IN_A_STEP)[: run.step_limit or None]:
        size = (min(_SCENARIOS_IN_A_STEP, wanted - done), *sheet.ratings.shape)
        shifts = random.choice([-1, 0, 1], size, p=[chance / 2, 1 - chance, chance / 2])
        alternatives = [chosen, *others]
        for shift in () if response.exhaustive else shifts:
            alternatives.append(construct(_shifted(sheet, shift), stopped=lambda: run.stopped))
            if run.stopped:
                return
        sets = np.array(alternatives)
        winners, best, own = (
            column[: len(shifts)] for column in run.on_device(_comparison(encoding, data, sets, shifts))[1]
        )
        yield sets[winners], best, own
        if run.stopped:
            return


def _shifted(sheet: Worksheet, shift: Ints) -> Worksheet:
    actions = sheet.actions
    stated = np.where(actions.stated == UNSTATED, UNSTATED, np.clip(actions.stated + shift[actions.mode], 1, 10))
    return replace(sheet, ratings=np.clip(sheet.ratings + shift, 1, 10), actions=replace(actions, stated=stated))


def _best_neighbours(encoding: Encoding, chosen: Bools, run: Run) -> Bools:
    """Of random sets that lack up to two of its actions and have up to two others, the best that keep the rules."""
    random, sets = run.random(1), np.tile(chosen, (_SWAPS, 1))
    for side in (chosen, chosen, ~chosen, ~chosen):
        if side.any():
            rows = np.flatnonzero(random.random(_SWAPS) < 0.6)
            flipped = random.choice(np.flatnonzero(side), len(rows))
            sets[rows, flipped] = ~chosen[flipped]
    values, broken = run.scorer(encoding)(sets.view(np.uint8))
    order = best_first(values)
    best: Bools = sets[order[broken[order] == 0][: _FEWEST_ALTERNATIVES - _SCENARIOS_IN_A_STEP - 1]]
    return best


def _summarise(sheet: Worksheet, chosen: Bools, batches: list[_Batch], response: api.StabilityResponse) -> None:
    winners, best, own = map(np.concatenate, zip(*batches, strict=True))
    response.scenario_count = len(winners)
    response.best_share = (winners == chosen).all(axis=1).mean()
    response.mean_value, response.mean_regret, response.max_regret = own.mean(), (own - best).mean(), (own - best).max()
    shares = winners.mean(axis=0)
    for at in sorted(np.flatnonzero(chosen | (shares > 0)), key=lambda at: (not chosen[at], -shares[at])):
        response.actions.add(action_id=sheet.actions.ids[at], funded=bool(chosen[at]), chosen_share=shares[at])
