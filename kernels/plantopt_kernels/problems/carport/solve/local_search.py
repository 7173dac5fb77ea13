"""Stochastic local search, which changes a few groups of the best design.

It does not rely on the order of sections by area, which says little about a beam's strength.
"""

import numpy as np

from plantopt_kernels.arrays import Ints
from plantopt_kernels.problems.carport.instance.frame import Design
from plantopt_kernels.problems.carport.solve.evaluator import Evaluator
from plantopt_kernels.problems.carport.solve.incumbents import Designs
from plantopt_kernels.problems.carport.solve.space import SAME, Space
from plantopt_kernels.runtime.run import SearchTask

_FEWEST_DRAWN, _MOST_NUMBERS = 256, 2**18
_MOST_CHANGES = 4
_MOST_REMEMBERED = 2**18


def search_neighbours(incumbents: Designs, evaluator: Evaluator, random: np.random.Generator) -> SearchTask:
    """It never ends. Of the untried neighbours that would be better, those that save least are likeliest to pass."""
    space, tried = incumbents.space, set[int]()
    signature = random.integers(2**62, size=len(space.groups))
    drawn = max(_FEWEST_DRAWN, min(8 * evaluator.rows, _MOST_NUMBERS // len(space.groups)))
    while True:
        best = incumbents.best
        designs = _neighbours(space, best.design, drawn, random)
        value = space.value(designs)
        wanted = np.flatnonzero((value < incumbents.cutoff * (1 - SAME)) & space.keeps_cap(designs))
        if not best.violation:
            wanted = wanted[np.argsort((value[wanted] - best.value) * -random.lognormal(0, 1.5, len(wanted)))]
        if len(tried) > _MOST_REMEMBERED:
            tried.clear()
        by_name = dict(zip((designs[wanted] @ signature).tolist(), wanted.tolist(), strict=True))
        names = [name for name in by_name if name not in tried][: evaluator.rows]
        tried.update(names)
        yield from evaluator.score(designs[[by_name[name] for name in names]])
        if len(names) < evaluator.rows:
            yield


def _neighbours(space: Space, design: Design, count: int, random: np.random.Generator) -> Ints:
    designs, rows = np.tile(design, (count, 1)), np.arange(count)
    changes = random.integers(_MOST_CHANGES, size=count)
    for change in range(_MOST_CHANGES):
        at = rows[changes >= change]
        group = random.choice(np.flatnonzero(space.counts > 1), len(at))
        old = designs[at, group]
        steps = random.choice([-1, 1], len(at)) * random.geometric(random.choice([0.7, 0.25], len(at)))
        new = space.options[group, np.clip(space.gene_of[group, old] + steps, 0, space.counts[group] - 1)]
        follows = (random.random(len(at)) < 0.4)[:, None] & (designs[at] == old[:, None])
        if space.is_capped:
            # Either every group with that section follows, or this one joins another section that is in use.
            is_free = follows.any(axis=1) | (change == 0)
            new = np.where(is_free, new, designs[at, random.integers(len(design), size=len(at))])
        else:
            follows &= space.kind == space.kind[group, None]
        moved = (follows | (space.groups == group[:, None])) & space.allowed[:, new].T
        designs[at] = np.where(moved, new[:, None], designs[at])
    return designs
