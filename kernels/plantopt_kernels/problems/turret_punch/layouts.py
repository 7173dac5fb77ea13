"""Layouts as arrays, the station of each holder: legal ones, random ones, and their plans."""

import numpy as np

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt_kernels.arrays import Bools, Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.turret_punch.instance.press import NOWHERE, Press
from plantopt_kernels.search.quadratic.matching import match

_SHUFFLES_PER_STATION = 30


def plan_of(press: Press, layout: Ints) -> api.Plan:
    stations = layout[press.tools.holder].tolist()
    rows = zip(press.tools.ids, stations, strict=True)
    return api.Plan(placements=[api.Placement(tool_id=tool, station_id=press.turret.ids[at]) for tool, at in rows])


def layout_of(press: Press, plan: api.Plan) -> Ints:
    """For a plan whose ids are known. A holder that it lacks is NOWHERE."""
    layout = np.full(len(press.tools.home), NOWHERE)
    for row in plan.placements:
        layout[press.tools.holder[press.tools.number[row.tool_id]]] = press.turret.number[row.station_id]
    return layout


def canonical(press: Press, layout: Ints) -> Ints:
    """Of its legal rotations and mirror images, the one with the fewest moves; then the first in order."""
    stations, holders = np.arange(len(press.turret.ids)), np.arange(len(layout))
    images = (stations[:, None] + layout) % len(stations) if press.turret.is_even_ring else layout[None]
    if press.turret.is_even_ring or press.turret.geometry == api.GEOMETRY_LINE:
        images = np.vstack([images, stations[-1] - images])
    images = images[press.tools.allowed[holders, images].all(axis=1)]
    return np.asarray(images[np.lexsort((*images.T[::-1], press.tools.move_costs[holders, images].sum(axis=1)))[0]])


def random_layouts(allowed: Bools, count: int, random: np.random.Generator) -> Ints:
    """[layout, holder], each as likely as any other that keeps the rules; no rows if none does."""
    holders, size = allowed.shape
    legal, _ = match(allowed, np.full(holders, NOWHERE))
    if legal is None:
        return np.zeros((0, holders), np.int64)
    whole = np.tile(np.concatenate([legal, np.setdiff1d(np.arange(size), legal)]), (count, 1))
    if allowed.all():
        return random.permuted(whole, axis=1)[:, :holders]
    # A Markov chain of exchanges among two or three holders. Blank holders, which fit anywhere, fill spare stations.
    fits, rows = np.vstack([allowed, np.ones((size - holders, size), bool)]), np.arange(count)
    for turn in cancellable(range(_SHUFFLES_PER_STATION * size)):
        chosen = random.integers(size, size=(2 + (turn % 4 == 0), count))
        targets = whole[rows, np.roll(chosen, 1, axis=0)]
        taken = (fits[chosen, targets] & (chosen != np.roll(chosen, 1, axis=0))).all(axis=0)
        whole[rows[taken], chosen[:, taken]] = targets[:, taken]
    return whole[:, :holders]
