"""Reads the instance and the goal, whose fields are valid one by one, and checks what spans fields."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt.notices import Notice, note, warning
from plantopt_kernels.columns import column, index, value
from plantopt_kernels.problems.autoclave.fit.pooled import pooled_ridge
from plantopt_kernels.problems.autoclave.instance.bed import (
    read_area,
    read_areas,
    read_bed,
    whole,
)
from plantopt_kernels.problems.autoclave.instance.cell import (
    FRONT_WEIGHT,
    MAX_NSGA_SIZE,
    SIZES,
    UNPINNED,
    Bed,
    Cell,
    Goal,
    Limits,
    Model,
    Pieces,
    Recipe,
)
from plantopt_kernels.problems.autoclave.instance.coverage import overfills_one_load, uncovered_parts
from plantopt_kernels.problems.autoclave.instance.history import read_history
from plantopt_kernels.problems.autoclave.instance.thermal import read_model, thin_evidence
from plantopt_kernels.validation import Faults, quote, refuse
from plantopt_kernels.validator import validate

MAX_PIECES = 1000
_PLANS_SEVERAL_LOADS = (api.METHOD_UNSPECIFIED, api.METHOD_HYBRID, api.METHOD_ANNEALING)


def read(instance: api.Instance, goal: api.Goal) -> Cell:
    faults = Faults()
    bed = read_bed("instance.autoclave", instance.autoclave)
    limits = _limits(faults, instance.autoclave, bed)
    recipes = _recipes(instance)
    pieces = _pieces(faults, instance, bed, recipes)
    _pin(faults, instance, bed, pieces)
    wanted = _goal(goal)
    model = _model(faults, instance, bed)
    faults.raise_any()

    if not goal.guard and _has_ranges(model):
        wanted = replace(wanted, forbids_extrapolation=True, is_guard_assumed=True)
    cell = Cell(bed, limits, model, pieces, recipes, wanted, instance.weight_unit, instance.length_unit)
    if wanted.is_guard_assumed:
        cell = replace(cell, uncovered=uncovered_parts(cell))
    if not goal.objective:
        cell = replace(cell, goal=_with_natural_objective(cell))
    _check_that_the_goal_suits(faults, cell, goal)
    faults.raise_any()
    return replace(cell, notices=(*_remarks(cell), *thin_evidence(instance.model)))


def _limits(faults: Faults, autoclave: api.Autoclave, bed: Bed) -> Limits:
    unwired = math.ceil(autoclave.dead_channel_count / value(autoclave, "channels_per_piece"))
    return Limits(
        per_area=autoclave.max_pieces_per_area,
        per_row=autoclave.max_pieces_per_row or MAX_PIECES,
        pieces=max(autoclave.max_piece_count - unwired, 0),
        width=autoclave.width,
        length=autoclave.length,
        blocked=read_areas(faults, "instance.autoclave.blocked_areas", autoclave.blocked_areas, bed),
    )


def _recipes(instance: api.Instance) -> tuple[Recipe, ...]:
    if not instance.recipes:
        return tuple(map(Recipe, dict.fromkeys(part.recipe_id for part in instance.parts)))
    return tuple(
        Recipe(row.id, row.changeover_minutes, row.hold_minutes + row.cooling_minutes) for row in instance.recipes
    )


def _pieces(faults: Faults, instance: api.Instance, bed: Bed, recipes: tuple[Recipe, ...]) -> Pieces:
    parts, known = instance.parts, index(recipes) | ({"": 0} if len(recipes) == 1 else {})
    quantities = column(parts, "quantity").astype(np.int64).tolist()
    recipe, allowed = [], np.ones((len(parts), bed.area_count), bool)
    of_part: dict[str, range] = {}
    total = 0
    for number, part in enumerate(parts):
        path = f"instance.parts[{number}]"
        recipe.append(faults.reference(path, part, "recipe_id", known, "recipe") or 0)
        if areas := read_areas(faults, f"{path}.allowed_areas", part.allowed_areas, bed):
            allowed[number] = [area in areas for area in range(bed.area_count)]
        of_part[part.id] = range(total, total := total + quantities[number])
    if not 1 <= total <= MAX_PIECES:
        faults.add("instance.parts", f"has {total:,} pieces in all; there must be 1 to {MAX_PIECES:,}")
        faults.raise_any()
    part_of = np.repeat(np.arange(len(parts)), quantities)
    return Pieces(
        part_ids=tuple(parts[part].id for part in part_of.tolist()),
        numbers=tuple(number for quantity in quantities for number in range(1, quantity + 1)),
        sizes=np.column_stack([column(parts, name) for name in SIZES])[part_of],
        recipe=np.array(recipe, np.int64)[part_of],
        due=column(parts, "due_minutes", math.inf)[part_of],
        allowed=allowed[part_of],
        pinned_area=np.full(total, UNPINNED),
        pinned_load=np.full(total, UNPINNED),
        of_part=of_part,
    )


def _pin(faults: Faults, instance: api.Instance, bed: Bed, pieces: Pieces) -> None:
    pinned: set[int] = set()
    for number, pin in enumerate(instance.pins):
        path = f"instance.pins[{number}]"
        area = read_area(faults, path, pin, bed) if pin.HasField("area") else UNPINNED
        load = pin.load - 1 if pin.HasField("load") else UNPINNED
        if area == load == UNPINNED:
            faults.add(f"{path}.area", "a pin needs an area, a load or both")
        chosen = pieces.of_part[pin.part_id]
        if pin.HasField("piece"):
            chosen = chosen[whole(faults, path, pin, "piece", len(chosen)) - 1 :][:1]
        if pinned.intersection(chosen):
            faults.add(f"{path}.part_id", f"an earlier row pins the same piece of {quote(pin.part_id)}")
        pinned.update(chosen)
        pieces.pinned_area[chosen.start : chosen.stop] = area
        pieces.pinned_load[chosen.start : chosen.stop] = load


def _model(faults: Faults, instance: api.Instance, bed: Bed) -> Model:
    # An empty model, as `{}` in JSON, counts as none.
    if instance.model.ListFields():
        validate(instance.model, "instance.model")
        if instance.history:
            faults.add("instance.history", "give a model or history to fit one to, not both")
        return read_model(faults, instance, bed)
    if not instance.history:
        faults.add("instance.model.areas", "give a model from Fit, or history to fit one to; there is no built-in one")
        return {}
    return pooled_ridge(read_history(faults, "instance.history", instance.history, bed), bed).model


def _goal(goal: api.Goal) -> Goal:
    return Goal(
        objective=goal.objective,
        statistic=goal.statistic or api.STATISTIC_PREDICTED,
        forbids_extrapolation=goal.guard == api.GUARD_FORBID,
        max_spread=value(goal, "max_spread_minutes", math.inf),
        max_heat_up=value(goal, "max_heat_up_minutes", math.inf),
        front_step=value(goal, "front_step_minutes"),
    )


def _has_ranges(model: Model) -> bool:
    return any(np.isfinite([*each.least, *each.most]).any() for each in model.values())


def _with_natural_objective(cell: Cell) -> Goal:
    pinned_load = cell.pieces.pinned_load
    if overfills_one_load(cell) or cell.has_due_times or pinned_load.max() > 0:
        return replace(cell.goal, objective=api.OBJECTIVE_LOADS)
    could_be_split = len(pinned_load) > 1 and bool((pinned_load == UNPINNED).any())
    return replace(cell.goal, objective=api.OBJECTIVE_FRONT, is_one_load_assumed=could_be_split)


def _check_that_the_goal_suits(faults: Faults, cell: Cell, message: api.Goal) -> None:
    goal = cell.goal
    if message.HasField("front_step_minutes") and not goal.is_front:
        faults.add("goal.front_step_minutes", "applies only to the objective front")
    if goal.is_one_load and cell.pieces.pinned_load.max() > 0:
        faults.add("goal.objective", "plans one load, but a piece is pinned to a later one; choose loads")
    if message.method in _PLANS_SEVERAL_LOADS:
        return
    if not goal.is_one_load:
        refuse("goal.method", "the thesis's methods plan one load; several need hybrid or annealing")
    if message.method != api.METHOD_MILP and max(len(cell.pieces), cell.bed.area_count) > MAX_NSGA_SIZE:
        faults.add("goal.method", f"NSGA-II takes at most {MAX_NSGA_SIZE} pieces and as many areas; choose hybrid")
    if message.method == api.METHOD_MILP:
        if goal.is_sampled:
            faults.add("goal.method", "milp works on predicted times only; choose another method or statistic")
        if squared := [
            area + 1
            for area in cell.open_areas
            if any(term.coefficient and term.factors == (FRONT_WEIGHT,) * 2 for term in cell.model[area].terms)
        ]:
            advice = "choose another method, or fit with linear_in_front_weight"
            faults.add("goal.method", f"milp cannot use the square of the front weight in area {squared[0]}; {advice}")


def _remarks(cell: Cell) -> Iterator[Notice]:
    if absent := sorted(set(range(cell.bed.area_count)) - cell.model.keys() - cell.limits.blocked):
        areas = [str(area + 1) for area in absent]
        yield note("no_equation", f"These areas have no equation, and are not used: {', '.join(areas)}.", areas)
    if cell.goal.forbids_extrapolation and not _has_ranges(cell.model):
        yield warning("no_valid_ranges", "The model states no valid ranges, so the guard forbids nothing.")
    if not any(each.residual for each in cell.model.values()):
        text = "The model states no residuals, so expected and 90th-percentile figures equal the predicted ones."
        yield note("no_residuals", text)
    if cell.has_due_times and cell.goal.is_one_load:
        yield note("lateness_not_minimised", "With one load, lateness is reported but not minimised.")
    if cell.has_due_times and not any(recipe.hold_and_cooling for recipe in cell.recipes):
        text = "No recipe gives a hold or cooling time, so due times are set against heat-up alone."
        yield warning("no_cycle_times", text)
