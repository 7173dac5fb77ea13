"""Local search: projection onto the limits by Newton's method, and descent by SLSQP."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.response_study.solve.space import Points, Space

# The step of a finite difference, as a share of a factor's range.
_DIFFERENCE = 1e-7
_NEWTON_STEPS = 12
_LONGEST_NEWTON_STEP = 0.5
# A limit that was broken stays in the active set while it is within this share of its spread.
_NEAR = 0.01
_ROUNDINGS = 64


class Stencil(NamedTuple):
    """A finite-difference stencil: a row for a point, then one for a tiny move of each gene."""

    settings: Floats
    costs: Floats
    # For each side of a limit, in its unit.
    excess: Floats


# A merit function: for each row of a stencil, a value to minimise whose size is near 1.
Merit = Callable[[Stencil], Floats]


def _stencil(space: Space, settings: Floats, genes: Ints, most: Floats) -> tuple[Floats, Floats]:
    """Each row followed by its moves, and the moves' signed lengths as shares of the ranges."""
    width = space.width[genes]
    moves = np.where(settings[:, genes] + _DIFFERENCE * width > most[:, genes], -_DIFFERENCE, _DIFFERENCE)
    rows = np.repeat(settings[:, None], 1 + len(genes), axis=1)
    rows[:, np.arange(1, len(genes) + 1), genes] += moves * width
    return rows.reshape(-1, settings.shape[1]), moves


def project(space: Space, settings: Floats, *, onto_targets: bool = False) -> Floats:
    """Moves each row's continuous factors a short way to where the limits hold, if Newton's method finds one."""
    genes, goal, spreads = space.continuous, space.data.goal, space.spreads
    targets = space.targeted if onto_targets else space.targeted[:0]
    # A target is a limit from both sides.
    scales = np.concatenate([spreads.excess[:, 0], *[spreads.values[targets, 0]] * 2])
    allowances = np.concatenate([goal.tolerances / 2, *[goal.target_tolerances[targets] / 100] * 2]) / scales
    if not len(genes) or not len(scales):
        return settings
    settings, rows = settings.copy(), np.arange(len(settings))
    least, most = space.smooth_box(settings)
    active = np.zeros((len(rows), len(scales)), bool)
    for _ in range(_NEWTON_STEPS):
        stencil, moves = _stencil(space, settings[rows], genes, most[rows])
        values, excess = space.measure(stencil)
        gaps = (np.vstack([excess, values[targets], -values[targets]]).T / scales).reshape(len(rows), -1, len(scales))
        passed = (gaps[:, 0] > allowances).any(axis=1)
        rows, gaps, moves, active = rows[passed], gaps[passed], moves[passed], active[passed]
        if not len(rows):
            break
        active = (gaps[:, 0] > 0) | (active & (gaps[:, 0] > -_NEAR))
        slopes = (gaps[:, 1:] - gaps[:, :1]) / moves[:, :, None] * active[:, None]
        cell = np.ix_(rows, genes)
        step = _newton_step(slopes, gaps[:, 0], settings[cell] <= least[cell], settings[cell] >= most[cell])
        settings[cell] = np.clip(settings[cell] + step * space.width[genes], least[cell], most[cell])
    return settings


def _newton_step(slopes: Floats, gaps: Floats, at_least: Bools, at_most: Bools) -> Floats:
    """The minimum-norm step that closes the gaps. Genes that would pass their bounds are held fixed."""
    for _ in range(3):
        gram = slopes @ slopes.transpose(0, 2, 1)
        gram += (1e-10 * np.trace(gram, axis1=1, axis2=2) + 1e-20)[:, None, None] * np.eye(slopes.shape[1])
        step = -np.linalg.solve(gram, slopes @ gaps[:, :, None])[:, :, 0]
        if not (held := (at_least & (step < 0)) | (at_most & (step > 0))).any():
            break
        slopes = slopes * ~held[:, :, None]
    return np.asarray(step / np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LONGEST_NEWTON_STEP, 1))


def slsqp(
    space: Space,
    start: Floats,
    merit: Merit,
    genes: Ints,
    *,
    ignored: Sequence[int] = (),
    on_targets: bool = False,
    iterations: int = 60,
    precision: float = 1e-13,
) -> Floats:
    """SLSQP from one row over these genes, keeping all sides of limits but the `ignored`."""
    from scipy.optimize import minimize

    if not len(genes):
        return start
    (least,), (most,) = space.smooth_box(start[None])
    width, spreads = space.width[genes], space.spreads
    kept = np.setdiff1d(np.arange(len(space.sides)), ignored).astype(np.int64)
    targets = space.targeted if on_targets else space.targeted[:0]
    lower, upper = (least - start)[genes] / width, (most - start)[genes] / width
    latest: dict[bytes, tuple[Floats, Floats]] = {}

    def settings_at(shift: Floats) -> Floats:
        settings, inner = start.copy(), start[genes] + shift * width
        at_least, at_most = shift < lower + 1e-11, shift > upper - 1e-11
        settings[genes] = np.select([at_least, at_most], [least[genes], most[genes]], inner)
        return settings

    def linearised(shift: Floats) -> tuple[Floats, Floats]:
        """The merit, the limits' room and the targets' misses; and their gradients."""
        if (key := shift.tobytes()) not in latest:
            stencil, moves = _stencil(space, settings_at(shift)[None], genes, most[None])
            measures = space.measure(stencil)
            slack, misses = -measures.excess / spreads.excess, measures.values / spreads.values
            own = merit(Stencil(stencil, space.costs(measures), measures.excess.T))
            table = np.vstack([own, slack[kept], misses[targets]])
            latest.clear()
            latest[key] = table[:, 0].copy(), np.ascontiguousarray((table[:, 1:] - table[:, :1]) / moves)
        return latest[key]

    def constraint(kind: str, rows: slice) -> dict[str, object]:
        return {"type": kind, "fun": lambda at: linearised(at)[0][rows], "jac": lambda at: linearised(at)[1][rows]}

    constraints = [constraint("ineq", slice(1, 1 + len(kept)))] * bool(len(kept))
    constraints += [constraint("eq", slice(1 + len(kept), None))] * bool(len(targets))
    result = minimize(
        lambda at: linearised(at)[0][0],
        np.zeros(len(genes)),
        jac=lambda at: linearised(at)[1][0],
        method="SLSQP",
        bounds=list(zip(lower, upper, strict=True)),
        constraints=constraints,
        options={"maxiter": iterations, "ftol": precision},
    )
    return settings_at(result.x) if np.isfinite(result.x).all() else start


def repaired(space: Space, settings: Floats, *, onto_targets: bool = False) -> Points:
    """Rounds these settings to allowed ones, projects them onto the limits, and scores them."""
    return space.score(project(space, space.allowed(settings), onto_targets=onto_targets))


def descend(space: Space, start: Floats, weights: Floats, random: np.random.Generator) -> Points:
    """A local minimum of the weighted costs. It solves the continuous relaxation, then refines its best rounding."""

    def merit(stencil: Stencil) -> Floats:
        return stencil.costs @ weights

    if len(space.numeric) > len(space.continuous):
        shifts = random.uniform(-0.5, 0.5, (_ROUNDINGS, len(start))) * space.spacing
        shifts[0] = 0
        rounded = repaired(space, np.vstack([start, slsqp(space, start, merit, space.numeric) + shifts]))
        start = rounded.settings[np.lexsort((rounded.costs @ weights, rounded.violations))[0]]
    return repaired(space, np.array([start, slsqp(space, start, merit, space.continuous)]))
