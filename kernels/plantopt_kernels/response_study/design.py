"""The Design RPC: which trials to run."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from plantopt.api.response_study.v1 import response_study_pb2 as api
from plantopt_kernels.arrays import Floats
from plantopt_kernels.response_study.factors import Factor, quantity
from plantopt_kernels.response_study.instance.experiment import read_experiment
from plantopt_kernels.response_study.instance.factors import MAX_LEVELS, read_pins, setting_of
from plantopt_kernels.response_study.instance.recipes import read_factor_ids
from plantopt_kernels.response_study.instance.trials import MAX_RUNS
from plantopt_kernels.response_study.study import Process, Stock
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.validation import Faults, quote, refuse

_COMPOSITES = (api.DESIGN_KIND_CENTRAL_COMPOSITE, api.DESIGN_KIND_FACE_CENTERED)
_QUADRATIC_RESOLUTION = 5


class Axis(NamedTuple):
    """A numeric factor that the trials vary."""

    number: int
    factor: Factor
    is_log: bool

    def _ends(self) -> Floats:
        return np.log(self.factor.corners) if self.is_log else np.array(self.factor.corners)

    def settings(self, codes: Floats) -> Floats:
        low, high = self._ends()
        along = (low * (1 - codes) + high * (1 + codes)) / 2
        return np.array([float(f"{value:.12g}") for value in (np.exp(along) if self.is_log else along)])

    def codes(self, settings: Floats) -> Floats:
        low, high = self._ends()
        return np.asarray((2 * (np.log(settings) if self.is_log else settings) - low - high) / (high - low))


def design(process: Process, request: Any, run: Run) -> Any:
    factors, faults = read_experiment(process, request.instance, needs_responses=False).factors, Faults()
    pins, wish = read_pins(request.instance.pins, factors, faults), request.design
    stock = process.stock(request.instance, factors, faults)
    axes = _read_axes(wish, factors, pins, faults)
    kind = wish.kind or api.DESIGN_KIND_CENTRAL_COMPOSITE
    # The reply repeats the instance, also the parts that a design does not read.
    faults.finite("instance", request.instance)
    _check_wish(wish, kind, len(axes), faults)

    response = process.messages.DesignResponse()
    switches = [number for number, factor in enumerate(factors) if factor.categories and np.isnan(pins[number])]
    choices = [factors[number].choices() for number in switches]
    copies = math.prod(map(len, choices)) * (wish.replicate_count or 1)
    plan = _coded_plan(wish, kind, axes, copies, response)
    codes, settings = np.tile(plan, (copies, 1)), np.tile(pins, (copies * len(plan), 1))
    categories = np.array(list(itertools.product(*choices)) * (wish.replicate_count or 1))
    settings[:, switches] = np.repeat(categories, len(plan), axis=0)
    for axis, column in zip(axes, codes.T, strict=True):
        settings[:, axis.number] = [axis.factor.nearest(value) for value in axis.settings(column).tolist()]
    if stock:
        _move_to_stock(stock, factors, pins, settings)
    response.warnings.extend(_warnings(axes, codes, settings, response))
    if request.options.validate_only:
        return type(response)(warnings=response.warnings)

    study = response.instance
    _copy_untried(request.instance, factors, study)
    if request.instance.runs:
        response.warnings.append("The study's earlier runs are not among these trials.")
    for turn, row in enumerate(run.random().permutation(len(settings)), 1):
        study.runs.add(id=str(turn))
        for factor, value in zip(factors, settings[row].tolist(), strict=True):
            study.levels.add(run_id=str(turn), **setting_of(factor, value))
        for axis, code in zip(axes, codes[row].tolist(), strict=True):
            response.nominal_codes.add(run_id=str(turn), factor_id=axis.factor.id, value=code)
    return response


def _copy_untried(instance: Any, factors: Sequence[Factor], into: Any) -> None:
    """Without its runs and all that came of them. Bounds are written out, or the axial runs would widen them."""
    into.CopyFrom(instance)
    for field, _ in instance.ListFields():
        if field.name in ("runs", "models") or (field.message_type and "run_id" in field.message_type.fields_by_name):
            into.ClearField(field.name)
    for row, factor in zip(into.factors, factors, strict=True):
        if not factor.categories:
            row.low, row.high = factor.low, factor.high


def _read_axes(wish: api.Design, factors: Sequence[Factor], pins: Floats, faults: Faults) -> list[Axis]:
    logs = read_factor_ids("design.log_factor_ids", wish.log_factor_ids, factors, faults, numeric=True)
    for factor in (factors[number] for number in logs):
        if (least := min(factor.corners[0], *factor.levels, math.inf)) <= 0:
            faults.add("design.log_factor_ids", f"{quote(factor.id)} goes as low as {least:g}, which has no logarithm")
    axes = []
    for number, factor in enumerate(factors):
        if not factor.categories and np.isnan(pins[number]):
            axes.append(Axis(number, factor, number in logs))
            if factor.corners[0] == factor.corners[1]:
                faults.add(f"instance.factors[{number}].high", "must be above low for trials to vary it; or pin it")
    return axes


def _check_wish(wish: api.Design, kind: int, axis_count: int, faults: Faults) -> None:
    faults.enum("design", wish, "kind")
    for field, most in (("center_run_count", 100), ("replicate_count", 100), ("level_count", MAX_LEVELS)):
        faults.number("design", wish, field, most=most)
    fraction, is_full = faults.number("design", wish, "fraction", most=12), kind == api.DESIGN_KIND_FULL_FACTORIAL
    if fraction and is_full:
        faults.add("design.fraction", "must be 0 for a full factorial")
    elif fraction and 2 ** (axis_count - fraction) <= axis_count:
        faults.add("design.fraction", f"leaves too few corners to tell {axis_count} factors apart")
    if wish.level_count and (wish.level_count == 1 or not is_full):
        faults.add("design.level_count", "must be 2 or more, and is only for a full factorial")
    if not axis_count and not is_full:
        faults.add("design.kind", "must be a full factorial where no numeric factor is free")
    faults.raise_any()


def _coded_plan(wish: api.Design, kind: int, axes: list[Axis], copies: int, response: Any) -> Floats:
    size, is_composite = len(axes), kind in _COMPOSITES
    centre = np.zeros((wish.center_run_count if wish.HasField("center_run_count") else 5 * is_composite, size))
    even = np.linspace(-1, 1, wish.level_count or 3)
    levels = [axis.codes(np.array(axis.factor.levels)) if axis.factor.levels else even for axis in axes]
    is_full = kind == api.DESIGN_KIND_FULL_FACTORIAL
    corner_count = math.prod(map(len, levels)) if is_full else 2 ** (size - wish.fraction)
    if (total := copies * (corner_count + 2 * size * is_composite + len(centre))) > MAX_RUNS:
        refuse("design", f"has {total:,} runs, and the limit is {MAX_RUNS:,}; take a fraction, or pin a factor")
    if is_full:
        return np.vstack([np.array(list(itertools.product(*levels))), centre])
    corners, resolution = _corners(size, size - wish.fraction)
    if wish.fraction:
        response.resolution = resolution
    if not is_composite:
        return np.vstack([corners, centre])
    response.axial_distance = 1 if kind == api.DESIGN_KIND_FACE_CENTERED else len(corners) ** 0.25
    return np.vstack([corners, response.axial_distance * np.vstack([np.eye(size), 0 - np.eye(size)]), centre])


def _corners(size: int, base_size: int) -> tuple[Floats, int]:
    """A full two-level plan in some factors, each other factor being a product of those; and its resolution."""
    resolution = size + 1
    while len(words := _words(size, base_size, resolution)) < size:
        resolution -= 1
    parities = np.bitwise_count(np.arange(2**base_size)[:, None] & np.array(words)) % 2
    return 1.0 - 2.0 * parities, resolution


def _words(size: int, base_size: int, resolution: int) -> list[int]:
    """Greedily, up to `size` sets of base factors, as bits, of which fewer than `resolution` never cancel."""
    words, sets = [1 << number for number in range(base_size)], np.arange(2**base_size)
    # How few of the words multiply to each set.
    fewest = np.bitwise_count(sets).astype(np.int64)
    while len(words) < size and (fewest >= resolution - 1).any():
        words.append(int(np.argmax(fewest >= resolution - 1)))
        fewest = np.minimum(fewest, fewest[sets ^ words[-1]] + 1)
    return words


def _move_to_stock(stock: Stock, factors: Sequence[Factor], pins: Floats, settings: Floats) -> None:
    pinned = pins[stock.factors]
    usable = stock.settings[(np.isnan(pinned) | np.isclose(stock.settings, pinned, rtol=1e-6)).all(axis=1)]
    if not len(usable):
        refuse("instance.stock", "nothing in stock matches the pins")
    spans = [np.ptp(factors[number].corners) or 1 for number in stock.factors]
    distances = (((settings[:, None, stock.factors] - usable) / spans) ** 2).sum(axis=2)
    settings[:, stock.factors] = usable[distances.argmin(axis=1)]


def _warnings(axes: list[Axis], codes: Floats, settings: Floats, response: Any) -> Iterator[str]:
    for axis, column in zip(axes, codes.T, strict=True):
        factor, tried = axis.factor, np.unique(settings[:, axis.number])
        if tried[0] < factor.low - 1e-9 * abs(factor.low) or tried[-1] > factor.high + 1e-9 * abs(factor.high):
            yield (
                f"{factor.id} runs from {quantity(tried[0])} to {quantity(tried[-1], factor.unit)}, beyond its bounds. "
                "If that cannot be set, move its corners inward or use a face-centred design."
            )
        if len(tried) < (meant := len(np.unique(column))):
            yield f"Steps, levels or stock leave {factor.id} with {len(tried)} of the {meant} settings that were meant."
    if response.HasField("resolution") and response.resolution < _QUADRATIC_RESOLUTION:
        yield f"At resolution {response.resolution}, this fraction mixes up products of two factors with other terms."
    if len(np.unique(settings, axis=0)) == len(settings):
        yield "No run is repeated, so a model's lack of fit cannot be tested."
