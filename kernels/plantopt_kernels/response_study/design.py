"""The Design RPC: central composite, fractional factorial and full factorial designs."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from plantopt.api.response_study.v1 import response_study_pb2 as api
from plantopt.notices import Notice, add_notices, note, warning
from plantopt_kernels.arrays import Floats
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.columns import value
from plantopt_kernels.response_study.axes import Axis, read_axes
from plantopt_kernels.response_study.factors import Factor
from plantopt_kernels.response_study.instance.experiment import read_experiment
from plantopt_kernels.response_study.instance.factors import read_pins, setting_of
from plantopt_kernels.response_study.instance.trials import MAX_RUNS
from plantopt_kernels.response_study.messages import DesignRequest, DesignResponse
from plantopt_kernels.response_study.study import Process, Stock
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.validation import Faults, refuse

_COMPOSITES = (api.DESIGN_KIND_CENTRAL_COMPOSITE, api.DESIGN_KIND_FACE_CENTERED)
_QUADRATIC_RESOLUTION = 5


def design(process: Process, request: DesignRequest, run: Run) -> DesignResponse:
    factors, faults = read_experiment(process, request.instance, needs_responses=False).factors, Faults()
    pins, asked = read_pins(request.instance.pins, factors, faults), request.design
    stock = process.stock(request.instance, factors)
    axes = read_axes(request, factors, pins, process.ceilings(request.instance, factors), faults)
    kind = asked.kind or api.DESIGN_KIND_CENTRAL_COMPOSITE
    _check_design(asked, kind, len(axes), faults)

    response: DesignResponse = process.messages.DesignResponse()
    categorical = [number for number, factor in enumerate(factors) if factor.categories and np.isnan(pins[number])]
    choices = [factors[number].choices() for number in categorical]
    replicate_count = int(value(asked, "replicate_count"))
    copies = math.prod(map(len, choices)) * replicate_count
    if kind in _COMPOSITES:
        axes = _place_axial_runs(asked, kind, axes, stock, response)
    plan = _coded_plan(asked, kind, axes, copies, response)
    codes, settings = np.tile(plan, (copies, 1)), np.tile(pins, (copies * len(plan), 1))
    categories = np.array(list(itertools.product(*choices)) * replicate_count)
    settings[:, categorical] = np.repeat(categories, len(plan), axis=0)
    for axis, column in zip(axes, codes.T, strict=True):
        distinct, rows = np.unique(column, return_inverse=True)
        settings[:, axis.number] = np.take([axis.allowed(each) for each in axis.settings(distinct).tolist()], rows)
    if stock:
        _move_to_stock(stock, factors, axes, pins, settings)
    add_notices(response, _notices(axes, codes, settings, response))
    if request.options.validate_only:
        return type(response)(warnings=response.warnings, notices=response.notices)

    study = response.instance
    _copy_untried(request.instance, factors, study)
    for axis in axes:
        if axis.factor.corners != factors[axis.number].corners:
            study.factors[axis.number].corner_low, study.factors[axis.number].corner_high = axis.factor.corners
    if request.instance.runs:
        add_notices(response, [warning("runs_dropped", "The study's earlier runs are not among these trials.")])
    for turn, row in enumerate(cancellable(run.random().permutation(len(settings))), 1):
        study.runs.add(id=str(turn))
        for factor, setting in zip(factors, settings[row].tolist(), strict=True):
            study.levels.add(run_id=str(turn), **setting_of(factor, setting))
        for axis, code in zip(axes, codes[row].tolist(), strict=True):
            response.nominal_codes.add(run_id=str(turn), factor_id=axis.factor.id, value=code)
    return response


def _copy_untried(instance: Any, factors: Sequence[Factor], into: Any) -> None:
    """Copies the instance without its runs and models. It states the bounds, or the axial runs would widen them."""
    into.CopyFrom(instance)
    for field, _ in instance.ListFields():
        if field.name in ("runs", "models") or (field.message_type and "run_id" in field.message_type.fields_by_name):
            into.ClearField(field.name)
    for row, factor in zip(into.factors, factors, strict=True):
        if not factor.categories:
            row.low, row.high = factor.low, factor.high


def _check_design(asked: api.Design, kind: int, axis_count: int, faults: Faults) -> None:
    fraction, is_full = asked.fraction, kind == api.DESIGN_KIND_FULL_FACTORIAL
    if fraction and is_full:
        faults.add("design.fraction", "must be 0 for a full factorial")
    elif fraction and 2 ** (axis_count - fraction) <= axis_count:
        faults.add("design.fraction", f"leaves too few corners to tell {axis_count} factors apart")
    if asked.level_count and (asked.level_count == 1 or not is_full):
        faults.add("design.level_count", "must be 2 or more, and is only for a full factorial")
    if not axis_count and not is_full:
        faults.add("design.kind", "must be a full factorial where no numeric factor is free")
    faults.raise_any()


def _place_axial_runs(
    asked: api.Design, kind: int, axes: list[Axis], stock: Stock | None, response: DesignResponse
) -> list[Axis]:
    """Sets the axial distance. Corners that the caller left blank move inward; otherwise the axial runs do."""
    rotatable = 1.0 if kind == api.DESIGN_KIND_FACE_CENTERED else 2 ** ((len(axes) - asked.fraction) / 4)
    axial_limits = {axis.factor.id: axis.axial_limit(rotatable) for axis in axes if axis.has_own_corners}
    response.axial_distance = distance = min(axial_limits.values(), default=rotatable)
    if tight := [name for name, axial_limit in axial_limits.items() if axial_limit < rotatable]:
        text = (
            f"The axial runs lie at {distance:.4g}, not {rotatable:.4g}, to keep {', '.join(tight)} within what is "
            "possible, so the design is not rotatable."
        )
        add_notices(response, [note("not_rotatable", text, tight)])
    return [axis if stock and axis.number in stock.factors else axis.inscribed(distance) for axis in axes]


def _coded_plan(asked: api.Design, kind: int, axes: list[Axis], copies: int, response: DesignResponse) -> Floats:
    size, is_composite = len(axes), kind in _COMPOSITES
    centre = np.zeros((asked.center_run_count if asked.HasField("center_run_count") else 5 * is_composite, size))
    even = np.linspace(-1, 1, int(value(asked, "level_count")))
    levels = [axis.codes(np.array(axis.factor.levels)) if axis.factor.levels else even for axis in axes]
    is_full = kind == api.DESIGN_KIND_FULL_FACTORIAL
    corner_count = math.prod(map(len, levels)) if is_full else 2 ** (size - asked.fraction)
    if (total := copies * (corner_count + 2 * size * is_composite + len(centre))) > MAX_RUNS:
        refuse("design", f"has {total:,} runs, and the limit is {MAX_RUNS:,}; take a fraction, or pin a factor")
    if is_full:
        return np.vstack([np.array(list(itertools.product(*levels))), centre])
    corners, resolution = _corners(size, size - asked.fraction)
    if asked.fraction:
        response.resolution = resolution
    if not is_composite:
        return np.vstack([corners, centre])
    axial = np.diag([axis.axial_limit(response.axial_distance) for axis in axes])
    return np.vstack([corners, axial, 0 - axial, centre])


def _corners(size: int, base_size: int) -> tuple[Floats, int]:
    """A full two-level plan in some factors, each other factor being a product of those; and its resolution."""
    resolution = size + 1
    while len(generators := _generators(size, base_size, resolution)) < size:
        resolution -= 1
    parities = np.bitwise_count(np.arange(2**base_size)[:, None] & np.array(generators)) % 2
    return 1.0 - 2.0 * parities, resolution


def _generators(size: int, base_size: int, resolution: int) -> list[int]:
    """Up to `size` generators as bit sets of base factors, chosen greedily so that no defining word is too short."""
    generators, sets = [1 << number for number in range(base_size)], np.arange(2**base_size)
    # For each set of base factors, the fewest generators whose product it is.
    fewest = np.bitwise_count(sets).astype(np.int64)
    while len(generators) < size and (fewest >= resolution - 1).any():
        generators.append(int(np.argmax(fewest >= resolution - 1)))
        fewest = np.minimum(fewest, fewest[sets ^ generators[-1]] + 1)
    return generators


def _move_to_stock(stock: Stock, factors: Sequence[Factor], axes: list[Axis], pins: Floats, settings: Floats) -> None:
    least, most = pins.copy(), pins.copy()
    for axis in axes:
        least[axis.number], most[axis.number] = axis.least, axis.most
    if not len(usable := stock.within(factors, least, most).settings):
        refuse("instance.stock", "nothing in stock lies within the factors' bounds and pins")
    spans = [np.ptp(factors[number].corners) or 1 for number in stock.factors]
    distances = (((settings[:, None, stock.factors] - usable) / spans) ** 2).sum(axis=2)
    settings[:, stock.factors] = usable[distances.argmin(axis=1)]


def _notices(axes: list[Axis], codes: Floats, settings: Floats, response: DesignResponse) -> Iterator[Notice]:
    for axis, column in zip(axes, codes.T, strict=True):
        name, tried = axis.factor.id, len(np.unique(settings[:, axis.number]))
        if tried < (meant := len(np.unique(column))):
            text = f"Steps, levels or stock leave {name} with {tried} of the {meant} settings that were meant."
            yield warning("fewer_levels", text, [name])
    if response.HasField("resolution") and response.resolution < _QUADRATIC_RESOLUTION:
        text = f"At resolution {response.resolution}, this fraction mixes up products of two factors with other terms."
        yield warning("low_resolution", text)
    if len(np.unique(settings, axis=0)) == len(settings):
        yield warning("no_replicates", "No run is repeated, so a model's lack of fit cannot be tested.")
