"""Why there is no plan: the causes that can be seen at once, and the few rules that CP-SAT finds in conflict."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from plantopt.api.common.v1.common_pb2 import Violation
from plantopt_kernels.arrays import Floats
from plantopt_kernels.assessment import excess, figure, relative_excess, violation
from plantopt_kernels.exact.conflicts import send_narrowed
from plantopt_kernels.exact.cp_sat import Effort
from plantopt_kernels.problems.autoclave.check.heating import loads_of
from plantopt_kernels.problems.autoclave.check.rows import Row
from plantopt_kernels.problems.autoclave.check.rules import of_capacity
from plantopt_kernels.problems.autoclave.exact.load import load_of
from plantopt_kernels.problems.autoclave.exact.sweep import Sweep, Zone
from plantopt_kernels.problems.autoclave.exact.windows import layout_within
from plantopt_kernels.problems.autoclave.instance.cell import UNPINNED, Cell
from plantopt_kernels.problems.autoclave.tables import Tables, tables_of
from plantopt_kernels.runtime.worker_process import Link
from plantopt_kernels.validation import quote

_MOST_WINDOWS = 200


class Rule(NamedTuple):
    name: str
    part_id: str = ""


def rules_of(cell: Cell) -> list[Rule]:
    """The rules that a conflict may name."""
    goal, pieces = cell.goal, cell.pieces
    set_by_the_caller = {
        "max_spread": math.isfinite(goal.max_spread),
        "max_heat_up": math.isfinite(goal.max_heat_up),
        "extrapolation": goal.forbids_extrapolation,
        "blocked_area": bool(cell.limits.blocked),
        "max_pieces_per_row": cell.limits.per_row < len(pieces),
    }
    names = [*(name for name, is_set in set_by_the_caller.items() if is_set), "max_pieces_per_area", "width", "length"]
    pinned = [Rule("pin", pieces.part_ids[piece]) for piece in np.flatnonzero(pieces.pinned_area != UNPINNED)]
    kept_out = [Rule("allowed_areas", pieces.part_ids[piece]) for piece in np.flatnonzero(~pieces.allowed.all(axis=1))]
    return [*dict.fromkeys(pinned + kept_out), *map(Rule, names), Rule("positive_time")]


def described(cell: Cell, rules: list[Rule]) -> list[Violation]:
    goal, limits, unit = cell.goal, cell.limits, cell.length_unit
    texts = {
        "max_spread": f"The spread may be at most {figure(goal.max_spread)} min",
        "max_heat_up": f"The heat-up may be at most {figure(goal.max_heat_up)} min",
        "extrapolation": "Every factor must lie within the model's valid range",
        "blocked_area": f"These areas are blocked: {', '.join(str(area + 1) for area in sorted(limits.blocked))}",
        "max_pieces_per_row": f"A row holds at most {limits.per_row} pieces",
        "max_pieces_per_area": f"An area holds at most {limits.per_area} pieces",
        "width": f"A row holds at most {figure(limits.width)} {unit} of width",
        "length": f"A column holds at most {figure(limits.length)} {unit} of length",
        "positive_time": "The model must give every piece a time above zero",
    }
    of_parts = {"pin": "is pinned to its area", "allowed_areas": "may stand only in its allowed areas"}
    return [
        violation(name, [part], 0, f"Part {quote(part)} {of_parts[name]}.")
        if part
        else violation(name, [], 0, f"{texts[name]}.")
        for name, part in rules
    ]


def diagnose(link: Link, cell: Cell, effort: Effort) -> None:
    """For one load that has no layout, sends ever fewer rules that are proven to conflict."""

    def is_infeasible(rules: list[Rule]) -> bool:
        tables = tables_of(_with_only(cell, rules))
        load = load_of(tables, np.arange(len(cell.pieces)))
        if Rule("positive_time") not in rules:
            shift = 1 - load.extent().lead
            load = load._replace(times=load.times + np.array([shift, 0, 0]))
            tables = tables._replace(max_heat_up=tables.max_heat_up + shift)
        sweep, zone = Sweep(load), Zone(tables.max_heat_up, tables.max_spread)
        for _ in range(_MOST_WINDOWS):
            if (window := sweep.next_window([zone])) is None:
                return not sweep.is_stuck
            sweep.learn(window, outcome := layout_within(link, load, window, effort))
            if not outcome.finished or link.stop.is_set():
                break
            if outcome.areas is not None and np.ptp(load.window_of(outcome.areas)) <= zone.spread:
                break
        return False

    known = rules_of(cell)
    # A conflict among the caller's own rules is the one to name, if there is one.
    if cell.goal.is_guard_assumed and is_infeasible(stated := [rule for rule in known if rule.name != "extrapolation"]):
        link.send(known := stated)
    send_narrowed(link, known, is_infeasible)


def _with_only(cell: Cell, rules: list[Rule]) -> Cell:
    goal, limits, pieces, kept = cell.goal, cell.limits, cell.pieces, set(rules)

    def limit(name: str, value: float) -> float:
        return value if Rule(name) in kept else math.inf

    pinned, kept_out = (
        np.array([Rule(name, part) in kept for part in pieces.part_ids]) for name in ("pin", "allowed_areas")
    )
    return replace(
        cell,
        goal=replace(
            goal,
            max_spread=limit("max_spread", goal.max_spread),
            max_heat_up=limit("max_heat_up", goal.max_heat_up),
            forbids_extrapolation=Rule("extrapolation") in kept,
        ),
        limits=replace(
            limits,
            per_area=int(min(limit("max_pieces_per_area", limits.per_area), len(pieces))),
            per_row=int(min(limit("max_pieces_per_row", limits.per_row), len(pieces))),
            width=limit("width", limits.width),
            length=limit("length", limits.length),
            blocked=limits.blocked if Rule("blocked_area") in kept else frozenset(),
        ),
        pieces=replace(
            pieces,
            pinned_area=np.where(pinned, pieces.pinned_area, UNPINNED),
            allowed=pieces.allowed | ~kept_out[:, None],
        ),
    )


def evident_conflicts(cell: Cell, tables: Tables) -> list[Violation]:
    """Each of these alone rules out every plan."""
    return list(islice((*_parts_that_fit_nowhere(cell, tables), *_overfull_loads(cell)), 200))


def _parts_that_fit_nowhere(cell: Cell, tables: Tables) -> Iterator[Violation]:
    pieces, limits, unit = cell.pieces, cell.limits, cell.length_unit
    if not limits.pieces:
        yield violation("max_piece_count", [], 1, "Too few thermocouple channels work for even one piece.")
    earliest, latest = _time_ranges(cell, tables)
    said: set[str] = set()
    for piece, part_id in enumerate(pieces.part_ids):
        if part_id in said:
            continue
        reasons = [
            (rule, over, f"is {figure(size)} {unit} {word}, and the bed {figure(limit)}")
            for rule, word, size, limit in (
                ("width", "wide", tables.width[piece], limits.width),
                ("length", "long", tables.length[piece], limits.length),
            )
            if (over := relative_excess(size, limit))
        ]
        if not tables.usable[piece].any():
            reasons.append(_why_no_area(cell, piece))
        elif earliest[piece] == math.inf:
            reasons.append(("extrapolation", 0, "has no area whose equation is valid for a load that it could be in"))
        elif latest[piece] <= 0:
            reasons.append(("positive_time", 0, "gets no time above zero from the model in any area"))
        elif not cell.goal.is_sampled and (over := excess(earliest[piece], cell.goal.max_heat_up)):
            needs = f"needs at least {earliest[piece]:,.2f} min in any area"
            reasons.append(("max_heat_up", over, f"{needs}; the limit is {figure(cell.goal.max_heat_up)}"))
        for rule, amount, text in reasons:
            said.add(part_id)
            yield violation(rule, [part_id], amount, f"Part {quote(part_id)} {text}.")


def _why_no_area(cell: Cell, piece: int) -> tuple[str, float, str]:
    pin = int(cell.pieces.pinned_area[piece])
    areas = set(np.flatnonzero(cell.pieces.allowed[piece]).tolist())
    if pin != UNPINNED and not (areas := areas & {pin}):
        return "pin", 0, f"is pinned to area {pin + 1}, which is not among its allowed areas"
    where = "has no area: each that it may use" if pin == UNPINNED else f"is pinned to area {pin + 1}, which"
    if not (areas := areas - cell.limits.blocked):
        return "blocked_area", 0, f"{where} is blocked"
    if not areas & cell.model.keys():
        return "no_equation", 0, f"{where} is blocked or has no equation"
    return "extrapolation", 0, f"{where} is closed to it by the guard: its size lies outside the model's valid range"


def _time_ranges(cell: Cell, tables: Tables) -> tuple[Floats, Floats]:
    """By piece, bounds on its time in any area of any load, by interval arithmetic."""
    weight = tables.weight[:, None]
    heaviest = np.sort(tables.weight)[::-1][: max(cell.limits.pieces, 1)].sum()
    lightest = tables.weight.sum() if cell.goal.is_one_load and len(weight) <= cell.limits.pieces else weight
    zeros = np.zeros(tables.usable.shape)
    has_front = tables.row < tables.row.max()
    b = zeros + np.maximum(lightest, tables.least[:, 0]), zeros + np.minimum(heaviest, tables.most[:, 0])
    f = zeros + np.maximum(0, tables.least[:, 1]), np.minimum((heaviest - weight) * has_front, tables.most[:, 1])
    usable = tables.usable & (b[0] <= b[1] * (1 + 1e-12)) & (f[0] <= f[1])
    bs, fs = np.array(b) - tables.means[:, 0], np.array(f) - tables.means[:, 1]
    products = [(one[:, None] * other).reshape(4, *zeros.shape) for one, other in ((bs, bs), (bs, fs), (fs, fs))]
    terms = [tables.own[..., 1] * bs, tables.own[..., 2] * fs, *map(np.multiply, tables.shared.T, products)]
    least = tables.own[..., 0] + sum(term.min(axis=0) for term in terms)
    most = tables.own[..., 0] + sum(term.max(axis=0) for term in terms)
    return least.min(axis=1, where=usable, initial=np.inf), most.max(axis=1, where=usable, initial=-np.inf)


def _overfull_loads(cell: Cell) -> Iterator[Violation]:
    """Among the pieces whose load is settled."""
    pieces = cell.pieces
    settled = np.zeros(len(pieces), np.int64) if cell.goal.is_one_load else pieces.pinned_load
    for load in np.unique(settled[settled != UNPINNED]).tolist():
        own = np.flatnonzero(settled == load)
        ids = list(dict.fromkeys(pieces.part_ids[piece] for piece in own))
        advice = " The objective loads plans several." * cell.goal.is_one_load
        if len(own) > cell.places > 0:
            message = f"Load {load + 1} must hold {len(own):,} pieces, and has places for {cell.places:,}.{advice}"
            yield violation("max_piece_count", ids, len(own) - cell.places, message)
        if (count := len(np.unique(pieces.recipe[own]))) > 1:
            yield violation(
                "one_recipe", ids, count - 1, f"Load {load + 1} must hold parts of {count} recipes.{advice}"
            )
        rows = [
            Row(piece, load, int(area)) for piece in own.tolist() if (area := pieces.pinned_area[piece]) != UNPINNED
        ]
        for broken in (each for pinned in loads_of(cell, rows) for each in of_capacity(cell, pinned)):
            if broken.rule not in ("max_piece_count", "one_recipe"):
                broken.message = f"By the pins alone: {broken.message}"
                yield broken
