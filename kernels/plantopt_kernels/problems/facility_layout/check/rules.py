"""The rules of a layout. Rectangles are rows of lower left corner and size: the departments, the blocks, the docks."""

from collections.abc import Iterator

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt_kernels.arrays import Bools, Floats
from plantopt_kernels.assessment import violation
from plantopt_kernels.problems.facility_layout.instance.site import TOLERANCE, Site, cornered
from plantopt_kernels.validation import quote

Violations = Iterator[common.Violation]


def violations(site: Site, corners: Floats, moved: Bools) -> Violations:
    yield from placement_violations(site, corners)
    if (count := int(moved.sum())) > (most := site.goal.max_move_count):
        ids = [site.ids[at] for at in np.flatnonzero(moved)]
        yield violation("max_move_count", ids, count - most, f"{count} departments move, and only {most} may.")


def placement_violations(site: Site, corners: Floats) -> Violations:
    """A row of NaN breaks no rule."""
    for at, rectangle in enumerate(corners[: site.count].tolist()):
        for rule, amount, sentence in (*shape_faults(site, at, rectangle), *_place_faults(site, at, rectangle)):
            yield violation(rule, [site.ids[at]], amount, f"Department {quote(site.ids[at])} {sentence}.")
    yield from _pair_violations(site, corners)


def shape_faults(site: Site, at: int, rectangle: list[float]) -> Iterator[tuple[str, float, str]]:
    departments, tolerance, (width, height) = site.departments, site.length_tolerance, rectangle[2:]
    if site.is_machine[at]:
        own_width, own_height = departments.size[at]
        off = max(abs(width - own_width), abs(height - own_height))
        if departments.may_turn[at]:
            off = min(off, max(abs(width - own_height), abs(height - own_width)))
        if off > tolerance:
            yield "size", off, f"is {width:.6g} by {height:.6g}, and must be {own_width:.6g} by {own_height:.6g}"
        return
    area, short, long = width * height, min(width, height), max(width, height)
    if area < (needed := departments.area[at]) * (1 - TOLERANCE):
        yield "area", needed - area, f"has an area of {area:.8g}, and needs {needed:.8g}"
    if (ratio := long / short) > (most := departments.max_aspect_ratio[at]) * (1 + TOLERANCE):
        yield "aspect_ratio", ratio - most, f"has an aspect ratio of {ratio:.8g}; the most allowed is {most:.8g}"
    if short < (least := departments.min_side[at]) - tolerance:
        yield "min_side", least - short, f"has a side of {short:.8g}; the least allowed is {least:.8g}"


def _place_faults(site: Site, at: int, rectangle: list[float]) -> Iterator[tuple[str, float, str]]:
    x, y, width, height = rectangle
    if site.is_fixed[at] and (off := np.abs(cornered(site.places[at]) - rectangle).max()) > site.length_tolerance:
        yield "pin", off, f"is {off:.6g} away from the rectangle that it is pinned to"
    if site.floor is not None:
        to_wall = min(x, y, site.floor[0] - x - width, site.floor[1] - y - height)
        if to_wall < -site.length_tolerance:
            yield "outside", -to_wall, f"reaches {-to_wall:.6g} beyond a wall"
        elif to_wall > site.length_tolerance and site.departments.needs_wall[at]:
            yield "needs_wall", to_wall, f"must touch a wall, and is {to_wall:.6g} from the nearest"


def _pair_violations(site: Site, corners: Floats) -> Violations:
    low, high = corners[:, :2], corners[:, :2] + corners[:, 2:]
    beyond = np.maximum(low[:, None, 0] - high[:, 0], low[:, None, 1] - high[:, 1])
    # Between the edges, along the axis on which the two are furthest apart; below 0 if they overlap.
    gaps = np.maximum(beyond, beyond.T)
    for first, second in np.argwhere(np.triu(gaps < site.gaps - site.length_tolerance)):
        gap, needed, ids = gaps[first, second], site.gaps[first, second], [site.ids[first], site.ids[second]]
        both = f"{quote(ids[0])} and {quote(ids[1])}"
        if gap < -site.length_tolerance:
            rule = "overlap" if second < site.count else "blocked"
            yield violation(rule, ids, needed - gap, f"{both} overlap by {-gap:.6g}.")
        else:
            rule = "aisle" if second < site.count and needed == site.aisle_width else "min_gap"
            yield violation(rule, ids, needed - gap, f"{both} are {abs(gap):.6g} apart, and need {needed:.6g}.")
