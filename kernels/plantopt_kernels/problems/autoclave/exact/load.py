"""One load whose pieces are settled: its weight is then known, and a time depends on the front weight alone."""

from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.problems.autoclave.tables import Tables, in_front


class Window(NamedTuple):
    """Times from `lead` to `lag`."""

    lead: float
    lag: float


class Outcome(NamedTuple):
    """What a solver found. Finished without areas is a proof that there are none."""

    areas: Ints | None
    finished: bool
    work: float


class Load(NamedTuple):
    # [piece, area, 3]: the coefficients of 1, f and f f, where f is the front weight less `front_mean`.
    times: Floats
    front_mean: Floats
    # By area: the range in which the front weight can and may lie.
    least_front: Floats
    most_front: Floats
    # By area: whether that range is narrower than the bed alone makes it.
    is_guarded: Bools
    usable: Bools
    in_front: Bools
    row: Ints
    column: Ints
    weight: Floats
    length: Floats
    width: Floats
    per_area: int
    per_row: int
    max_width: float
    max_length: float

    @property
    def building_work(self) -> float:
        """About what it takes to build a model of it, in CP-SAT's deterministic time."""
        return self.usable.size * 1e-5

    def minutes(self, front: Floats) -> Floats:
        """[piece, area], at these front weights."""
        f = front - self.front_mean
        return np.asarray(self.times[..., 0] + f * (self.times[..., 1] + f * self.times[..., 2]))

    def window_of(self, areas: Ints) -> Window:
        minutes = self.minutes(self.weight @ self.in_front[areas])[np.arange(len(areas)), areas]
        return Window(float(minutes.min()), float(minutes.max()))

    def time_ranges(self) -> tuple[Floats, Floats]:
        """[piece, area]: the least and the greatest time at any front weight."""
        slope, curvature = self.times[..., 1], self.times[..., 2]
        vertex = self.front_mean - slope / np.where(curvature == 0, np.inf, 2 * curvature)
        fronts = (self.least_front, self.most_front, np.clip(vertex, self.least_front, self.most_front))
        minutes = np.array([self.minutes(front) for front in fronts])
        return minutes.min(axis=0), minutes.max(axis=0)

    def extent(self) -> Window:
        """Every piece has its time within this."""
        least, most = self.time_ranges()
        return Window(float(least.min(where=self.usable, initial=0)), float(most.max(where=self.usable, initial=0)))


def load_of(tables: Tables, pieces: Ints) -> Load:
    weight, ahead = tables.weight[pieces], in_front(tables)
    total = float(weight.sum())
    heaviest = np.concatenate([[0], np.cumsum(np.sort(weight)[::-1])])
    most_ahead = np.minimum(ahead.sum(axis=0) * min(tables.per_area, tables.per_row), len(pieces) - 1)
    least, most = np.maximum(tables.least[:, 1], 0), np.minimum(tables.most[:, 1], heaviest[most_ahead])
    is_open = (tables.least[:, 0] <= total) & (total <= tables.most[:, 0]) & (least <= most)
    return Load(
        times=tables.in_front_weight(pieces, total),
        front_mean=tables.means[:, 1],
        least_front=np.minimum(least, most),
        most_front=most,
        is_guarded=(least > 0) | (most < heaviest[most_ahead]),
        usable=tables.usable[pieces] & is_open,
        in_front=ahead,
        row=tables.row,
        column=tables.column,
        weight=weight,
        length=tables.length[pieces],
        width=tables.width[pieces],
        per_area=tables.per_area,
        per_row=tables.per_row,
        max_width=tables.max_width,
        max_length=tables.max_length,
    )
