"""The rules that a plan must keep."""

from collections import Counter
from collections.abc import Callable, Iterator

from plantopt.api.common.v1.common_pb2 import Violation
from plantopt_kernels.assessment import excess, figure, relative_excess, violation
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.grouping import grouped
from plantopt_kernels.problems.autoclave.check.heating import Heated, Load, extrapolations
from plantopt_kernels.problems.autoclave.instance.cell import FACTORS, UNPINNED, Cell
from plantopt_kernels.validation import quote


def violations(cell: Cell, loads: list[Load]) -> Iterator[Violation]:
    yield from _each_piece_once(cell, loads)
    if cell.goal.is_one_load and len(loads) > 1:
        message = f"The plan has {len(loads):,} loads, but the goal is for one; the objective loads allows several."
        yield violation("one_load", [], len(loads) - 1, message)
    for load in cancellable(loads):
        yield from of_load(cell, load)


def of_load(cell: Cell, load: Load) -> Iterator[Violation]:
    for heated in load.pieces:
        yield from _place(cell, heated)
    yield from of_capacity(cell, load)
    yield from _times(cell, load)


def _each_piece_once(cell: Cell, loads: list[Load]) -> Iterator[Violation]:
    pieces, counts = cell.pieces, Counter(each.row.piece for load in loads for each in load.pieces)
    for piece, part_id in enumerate(pieces.part_ids):
        if not (count := counts[piece]) and not cell.may_wait[piece]:
            yield violation("missing", [part_id], 1, f"The plan has no place for {pieces.name(piece)}.")
        elif count > 1:
            yield violation("repeated", [part_id], count - 1, f"The plan places {pieces.name(piece)} {count} times.")


def _place(cell: Cell, heated: Heated) -> Iterator[Violation]:
    pieces, (piece, load, area, _) = cell.pieces, heated.row

    def broken(rule: str, text: str, amount: float = 1) -> Violation:
        where = f"In load {load + 1}, {pieces.name(piece)} stands in area {area + 1}"
        return violation(rule, [pieces.part_ids[piece]], amount, f"{where}, {text}.")

    if area in cell.limits.blocked:
        yield broken("blocked_area", "which is blocked")
    if not pieces.allowed[piece, area]:
        yield broken("allowed_areas", "which is not among its allowed areas")
    if (pin := pieces.pinned_area[piece]) not in (UNPINNED, area):
        yield broken("pin", f"but is pinned to area {pin + 1}")
    if (pin := pieces.pinned_load[piece]) not in (UNPINNED, load):
        yield broken("pin", f"but is pinned to load {pin + 1}")
    if heated.minutes is None:
        yield broken("no_equation", "for which the model has no equation")
    elif heated.minutes <= 0:
        yield broken("positive_time", f"where the model gives it {heated.minutes:,.1f} min", 1 - heated.minutes)
    for factor, limit in extrapolations(cell, heated) if cell.goal.forbids_extrapolation else ():
        value, name = heated.factors[factor], FACTORS[factor].replace("_", " ")
        valid = f"{'up' if value > limit else 'down'} to {figure(limit)}"
        yield broken("extrapolation", f"with a {name} of {figure(value)}; the model holds {valid}", abs(value - limit))


def _ids(cell: Cell, pieces: list[Heated]) -> list[str]:
    return list(dict.fromkeys(cell.pieces.part_ids[each.row.piece] for each in pieces))


def _grouped(pieces: list[Heated], place_of: Callable[[int], int]) -> list[tuple[int, list[Heated]]]:
    return sorted(grouped((place_of(each.row.area) + 1, each) for each in pieces).items())


def of_capacity(cell: Cell, load: Load) -> Iterator[Violation]:
    """The rules on what a load can hold. Adding pieces never repairs a violation of these."""
    limits, row_count, length = cell.limits, cell.bed.row_count, cell.length_unit

    def within(rule: str, place: str, pieces: list[Heated], value: float, limit: float, unit: str) -> list[Violation]:
        if not (over := relative_excess(value, limit)):
            return []
        message = f"{place} {load.number + 1} holds {figure(value)} {unit}; the limit is {figure(limit)}."
        return [violation(rule, _ids(cell, pieces), over, message)]

    yield from within("max_piece_count", "Load", load.pieces, len(load.pieces), limits.pieces, "pieces")
    for area, own in _grouped(load.pieces, lambda area: area):
        yield from within("max_pieces_per_area", f"Area {area} of load", own, len(own), limits.per_area, "pieces")
    for row, own in _grouped(load.pieces, lambda area: area % row_count):
        width = sum(each.factors[2] for each in own)
        yield from within("max_pieces_per_row", f"Row {row} of load", own, len(own), limits.per_row, "pieces")
        yield from within("width", f"Row {row} of load", own, width, limits.width, f"{length} of width")
    for column, own in _grouped(load.pieces, lambda area: area // row_count):
        total = sum(max(each.factors[1] for each in beside) for _, beside in _grouped(own, lambda area: area))
        yield from within("length", f"Column {column} of load", own, total, limits.length, f"{length} of length")
    if len(recipes := sorted({int(cell.pieces.recipe[each.row.piece]) for each in load.pieces})) > 1:
        names = ", ".join(quote(cell.recipes[recipe].id) for recipe in recipes[:5])
        message = f"Load {load.number + 1} mixes the recipes {names}."
        yield violation("one_recipe", _ids(cell, load.pieces), len(recipes) - 1, message)


def _times(cell: Cell, load: Load) -> Iterator[Violation]:
    goal = cell.goal
    heat_up, spread = load.figures[goal.prefix]
    timed = sorted((each for each in load.pieces if each.minutes is not None), key=lambda each: -(each.minutes or 0))
    for rule, name, value, limit, culprits in (
        ("max_heat_up", "heat-up", heat_up, goal.max_heat_up, timed[:1]),
        ("max_spread", "spread", spread, goal.max_spread, timed[:1] + timed[-1:]),
    ):
        if over := excess(value, limit):
            what = f"The {goal.prefix.replace('_', ' ')}{name} of load {load.number + 1}"
            message = f"{what} is {value:,.2f} min; the limit is {figure(limit)}."
            yield violation(rule, _ids(cell, culprits), over, message)
