"""The default method. Slicing trees give starts, springs improve them beyond slicing, and the LP sizes them exactly."""

import time
from functools import partial

from plantopt_kernels.problems.facility_layout.solve import local
from plantopt_kernels.problems.facility_layout.solve.findings import Findings
from plantopt_kernels.problems.facility_layout.solve.first_plans import first_plans
from plantopt_kernels.problems.facility_layout.solve.proving import Prover
from plantopt_kernels.problems.facility_layout.solve.whole_rounds import WholeRounds
from plantopt_kernels.problems.facility_layout.solve.window_rounds import WindowRounds
from plantopt_kernels.search import portfolio
from plantopt_kernels.search.portfolio import Phase

# Springs move up to this many departments at once; on a larger site, they work on a window at a time.
_MOST_AT_ONCE = 64
# Until Numba has compiled, rebuilding is all the search there is; but it slows the compile, so it soon gives way.
_STOPGAP_SECONDS = 2


def hybrid(findings: Findings) -> None:
    site, run = findings.site, findings.run
    if findings.is_settled:
        return
    rounds, prover = (WholeRounds if len(site.free) <= _MOST_AT_ONCE else WindowRounds)(findings), Prover(findings)
    first_plans(findings, rounds.flow_map, run.random(run.task_count))
    has_trees, has_springs = (partial(run.is_compiled, step) for step in (local.TREES, local.HOPS))
    gives_way_at = time.monotonic() + _STOPGAP_SECONDS

    def rebuild_share() -> float:
        if has_springs():
            return rounds.rebuild_share()
        return 0.2 * (time.monotonic() < gives_way_at or not findings.is_feasible)

    phases = [
        Phase(rounds.from_tree, lambda: has_trees() and rounds.tree_share()),
        Phase(rounds.from_device, lambda: has_springs() and rounds.device_share(), exclusive=True),
        Phase(rounds.improve, lambda: has_springs() and rounds.spring_share()),
        Phase(rounds.rebuild, rebuild_share),
        Phase(prover.play, lambda: (prover.is_untried or has_springs()) and prover.share(), exclusive=True),
    ]
    portfolio.play(run, phases, lambda: findings.is_in_vain)
