"""Tries every layout of a plant that has few, which proves the best."""

from plantopt_kernels.arrays import Ints
from plantopt_kernels.problems.distributed_layout.production.draft import draft_of
from plantopt_kernels.problems.distributed_layout.solve.chains import DeviceChains
from plantopt_kernels.problems.distributed_layout.solve.exact_steps import Replanning
from plantopt_kernels.problems.distributed_layout.solve.findings import Findings
from plantopt_kernels.runtime.run import SearchTask

# Up to this many are quicker to cost on the host than a kernel is to compile.
MOST_ON_HOST = 24
MOST_ON_DEVICE = 50_000
_LEVELS = 3


def on_host(findings: Findings, layouts: Ints) -> SearchTask:
    """A layout's cost without capacity and balance is a bound, so only the promising ones need the solver."""
    plant, run, random = findings.plant, findings.run, findings.run.random()
    drafts = sorted((findings.add_layout(plant.in_all_periods(each)) for each in layouts), key=lambda each: each.cost)
    run.pool.add_bound(drafts[0].cost)
    for draft in drafts:
        if draft.cost >= findings.best.cost and not findings.best.excess:
            break
        replanning = Replanning(plant, run, draft_of(plant, draft.layout, findings.best.production), findings.add)
        while not replanning.proven:
            if replanning.level == _LEVELS:
                return
            yield from replanning.improve(random)
            if replanning.best.excess and replanning.level == 1:
                yield from replanning.diagnose(random)
            if replanning.conflicts:
                return
        findings.note_optimal_production(replanning.best)
    _prove(findings, findings.best.cost)


def on_device(findings: Findings, chains: DeviceChains, layouts: Ints) -> SearchTask:
    first, random = 0, findings.run.random()
    while first < len(layouts):
        best = chains.best_of(layouts[first : first + chains.count], None, random)
        first += chains.count
        if best is not None:
            findings.add_layout(best)
        yield
    _prove(findings, findings.relaxed.cost)


def _prove(findings: Findings, bound: float) -> None:
    findings.offer(now=True)
    findings.run.pool.add_bound(bound)
