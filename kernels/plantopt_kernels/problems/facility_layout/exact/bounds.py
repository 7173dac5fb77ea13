"""What can be proven without a search: a bound on the cost, and rules that cannot hold together."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt_kernels.arrays import Bools, Floats
from plantopt_kernels.assessment import violation
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.facility_layout import shapes
from plantopt_kernels.problems.facility_layout.check.rules import placement_violations
from plantopt_kernels.problems.facility_layout.instance.rectangles import with_fixtures
from plantopt_kernels.problems.facility_layout.instance.site import TOLERANCE, Layout, Site, cornered
from plantopt_kernels.validation import quote

_MOST_CONFLICTS = 20


def decided(site: Site) -> Layout:
    """The rectangles that every feasible layout has; NaN for the rest."""
    layout = site.places.copy()
    if _must_move(site).sum() >= site.goal.max_move_count:
        staying = np.flatnonzero(site.may_stay)
        layout[staying] = site.current[staying]
    return layout


def least_cost(site: Site) -> float:
    """Each flow at the least distance that its two ends could have if they were alone."""
    known = decided(site)
    if not np.isnan(known).any():
        return shapes.cost_of(site, known)
    sides = _least_sides(site, known)
    low, high = (-np.inf, np.inf) if site.floor is None else (sides / 2, site.floor - sides / 2)
    low, high = (np.where(np.isnan(known[:, :2]), limit, known[:, :2]) for limit in (low, high))
    source, target, weight = site.pairs
    between = np.maximum(np.maximum(low[source] - high[target], low[target] - high[source]), 0)
    touching = (sides[source] + sides[target]).min(axis=1) / 2 + site.gaps[source, target]
    travel = weight @ np.maximum(shapes.length(site.metric, *between.T), touching)
    perimeter = 4 * math.sqrt(site.departments.area.sum())
    return float(travel + site.prices.move @ _must_move(site) + site.prices.perimeter * perimeter)


def conflicts(site: Site) -> list[common.Violation]:
    for proof in (_among_fixed, _too_many_moves, _too_little_floor, _too_far_apart, _nowhere_to_stand):
        if found := list(islice(proof(site), _MOST_CONFLICTS)):
            return found
    return []


def misfits(site: Site, departments: list[int]) -> common.Violation:
    """The conflict among free departments that a solver has shown cannot all be placed."""
    ids = [site.ids[at] for at in departments]
    hindrances: dict[str, object] = {
        "the fixed things": (site.places[:, 2] > 0).any(),
        "their gaps": (site.gaps > 0).any(),
    }
    hindrances |= {"their walls": site.departments.needs_wall[departments].any(), "the cap on moves": site.is_capped}
    given = " and ".join(name for name, applies in hindrances.items() if applies)
    message = f"No layout has room for {', '.join(map(quote, ids))}{given and ', given '}{given}."
    return violation("floor_space", ids, 0, message)


def _must_move(site: Site) -> Bools:
    return site.has_current & ~np.where(site.is_fixed[: site.count], site.is_home(site.places), site.fits_today)


def _least_sides(site: Site, known: Layout) -> Floats:
    sides = known[:, 2:].copy()
    loose = np.flatnonzero(np.isnan(known[:, 0]))
    sides[loose] = np.column_stack([site.widths[:, 0], site.departments.area / site.widths[:, 1]])[loose]
    return sides


def _among_fixed(site: Site) -> Iterator[common.Violation]:
    for broken in placement_violations(site, cornered(site.places)):
        broken.message = f"As pinned: {broken.message}"
        yield broken


def _too_many_moves(site: Site) -> Iterator[common.Violation]:
    if not site.is_capped:
        return
    forced = _must_move(site)
    today = with_fixtures(site, np.where(site.may_stay[:, None], site.current, np.nan))
    # Of each pair that is too near today one must move; pairs that share no department count one each.
    count, involved = int(forced.sum()), forced.copy()
    for first, second in np.argwhere(shapes.clearances(site, today).max(axis=0) < -site.length_tolerance):
        if not (involved[first] or involved[second]):
            count, involved[[first, second]] = count + 1, True
    if count > (most := site.goal.max_move_count):
        message = f"Today's layout breaks rules or pins: at least {count} of these must move, and only {most} may."
        yield violation("max_move_count", [site.ids[at] for at in np.flatnonzero(involved)], count - most, message)


def _too_little_floor(site: Site) -> Iterator[common.Violation]:
    """With half the least gap around each department, and as much taken off each block, all still fit together."""
    if site.floor is None:
        return
    count = site.count
    gap = float(site.gaps[:count, :count][~np.eye(count, dtype=bool)].min()) if count > 1 else 0.0
    area, pins = site.departments.area, site.places[:count]
    fixed_sides = np.where(np.isnan(pins[:, 2:]), site.departments.size, pins[:, 2:])
    needed = np.where(fixed_sides[:, 0] > 0, (fixed_sides + gap).prod(axis=1), (np.sqrt(area) + gap) ** 2).sum()

    blocks = count + np.flatnonzero((site.places[count:, 2:] > gap).all(axis=1))
    centres, halves = site.places[blocks, :2], (site.places[blocks, 2:] - gap) / 2
    low, high = (np.clip(centres + sign * halves, -gap / 2, site.floor + gap / 2) for sign in (-1, 1))
    edges = [np.unique([low[:, axis], high[:, axis]]) for axis in range(2)]
    across, up = ((low[:, [axis]] <= edges[axis][:-1]) & (edges[axis][1:] <= high[:, [axis]]) for axis in range(2))
    blocked = np.diff(edges[0]) @ (across.T @ up) @ np.diff(edges[1])
    usable = (site.floor + gap).prod() - blocked
    if needed > usable * (1 + 10 * TOLERANCE * math.sqrt(count)):
        with_aisles = " with their aisles" if gap else ""
        message = f"The departments{with_aisles} need an area of at least {needed:.6g}; there is {usable:.6g} at most."
        yield violation("floor_area", [*site.ids[:count], *(site.ids[at] for at in blocks)], needed - usable, message)


def _too_far_apart(site: Site) -> Iterator[common.Violation]:
    if site.floor is None:
        return
    sides = _least_sides(site, site.places)
    lowest, highest = (
        np.where(site.is_fixed[:, None], site.places[:, :2], e) for e in (sides / 2, site.floor - sides / 2)
    )
    widest = ((highest - sides / 2)[:, None] - (lowest + sides / 2)).max(axis=2)
    widest = np.maximum(widest, widest.T)
    for first, second in np.argwhere(np.triu(widest < site.gaps - 4 * site.length_tolerance)):
        ids, needed = [site.ids[first], site.ids[second]], site.gaps[first, second]
        touching = "overlap" if second < site.count else "blocked"
        rule = touching if not needed else "aisle" if needed == site.aisle_width else "min_gap"
        message = f"{quote(ids[0])} and {quote(ids[1])} do not both fit on the floor with a gap of {needed:.6g}."
        yield violation(rule, ids, needed - widest[first, second], message)


def _nowhere_to_stand(site: Site) -> Iterator[common.Violation]:
    """A machine that fits between the fixed things in neither direction."""
    fixed = np.flatnonzero(site.is_fixed & (site.places[:, 2] > 0))
    if site.floor is None or not len(fixed):
        return
    slack = 4 * site.length_tolerance
    for at in cancellable(site.free[site.is_machine[site.free]]):
        for width in set(site.widths[at]):
            crossings = []
            for axis, side in enumerate((width, site.departments.area[at] / width)):
                reach = (site.places[fixed, 2 + axis] + side) / 2 + site.gaps[at, fixed]
                lines = np.append(site.places[fixed, axis] + reach, 0).clip(side / 2, site.floor[axis] - side / 2)
                crossings.append((np.abs(lines[:, None] - site.places[fixed, axis]) < reach - slack).astype(np.float32))
            if not (crossings[0] @ crossings[1].T).all():
                break
        else:
            message = f"Department {quote(site.ids[at])} fits nowhere between the walls and the fixed things."
            yield violation("blocked", [site.ids[each] for each in (at, *fixed)], 0, message)
