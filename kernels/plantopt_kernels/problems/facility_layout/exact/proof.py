"""For a small site: a proof that a layout is the best, or that some departments cannot all be placed."""

import math
from typing import NamedTuple

import numpy as np

from plantopt_kernels.exact.conflicts import narrowed
from plantopt_kernels.problems.facility_layout.instance.site import Site
from plantopt_kernels.runtime.worker_process import Link

_MOST_FREE, _MOST_PAIRS = 7, 50
# Costs closer than this share are equal: the checker's own tolerance on areas and lengths can shift them as much.
PRECISION = 1e-5
# Our own search has found the best layout long before, and cuts do little for such a weak relaxation.
_SETTINGS: dict[str, int] = {"separating/maxroundsroot": 3, "separating/maxrounds": 0, "presolving/maxrestarts": 0}


class Outcome(NamedTuple):
    bound: float
    finished: bool
    node_count: int


class Misfits(NamedTuple):
    departments: list[int]


def is_small(site: Site) -> bool:
    """Beyond this, SCIP would need many minutes."""
    pair_count = np.triu(np.isfinite(site.gaps) & ~(site.is_fixed[:, None] & site.is_fixed)).sum()
    return bool(len(site.free) <= _MOST_FREE and pair_count <= _MOST_PAIRS)


def prove(link: Link, site: Site, cost_to_beat: float, node_limit: int) -> None:
    """Sends each better layout, or ever fewer Misfits if there is no layout at all; and then the Outcome."""
    # Only workers pay for these imports.
    from plantopt_kernels.exact import scip
    from plantopt_kernels.problems.facility_layout.exact.relations import Relations

    def cannot_fit(free: list[int]) -> bool:
        return scip.proves_infeasible(link, Relations(site, free, with_costs=False).model, effort)

    effort, free = scip.Effort(node_limit, 0, _SETTINGS), site.free.tolist()
    if cost_to_beat == math.inf and cannot_fit(free):
        link.send(Misfits(free))
        for fewer in narrowed(free, cannot_fit):
            link.send(Misfits(fewer))
        link.send(Outcome(math.inf, finished=True, node_count=0))
        return
    whole = Relations(site, free)
    cutoff = cost_to_beat * (1 - PRECISION) / whole.cost_unit if cost_to_beat < math.inf else None
    verdict = scip.solve(link, whole.model, effort, lambda values: link.send(whole.layout_of(values)), cutoff=cutoff)
    link.send(Outcome(min(verdict.bound * whole.cost_unit, cost_to_beat), verdict.finished, verdict.node_count))
