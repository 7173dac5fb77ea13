"""Complete enumeration of the layouts of a plant that has few, which proves the best."""

from plantopt_kernels.arrays import Ints
from plantopt_kernels.problems.distributed_layout.production.candidate import candidate_of
from plantopt_kernels.problems.distributed_layout.solve.device_scoring import DeviceScoring
from plantopt_kernels.problems.distributed_layout.solve.incumbents import Plans
from plantopt_kernels.problems.distributed_layout.solve.replanning import Replanning
from plantopt_kernels.runtime.run import SearchTask

# Up to this many are quicker to cost on the host than a kernel is to compile.
MOST_ON_HOST = 24
MOST_ON_DEVICE = 50_000
_LEVELS = 3


def on_host(plans: Plans, layouts: Ints) -> SearchTask:
    """A layout's cost without capacity and balance is a bound, so only the promising ones need the solver."""
    plant, run, random = plans.plant, plans.run, plans.run.random()
    candidates = sorted((plans.add_layout(plant.in_all_periods(each)) for each in layouts), key=lambda each: each.cost)
    run.pool.add_bound(candidates[0].cost)
    for candidate in candidates:
        if candidate.cost >= plans.best.cost and not plans.best.excess:
            break
        replanning = Replanning(plant, run, candidate_of(plant, candidate.layout, plans.best.production), plans.add)
        while not replanning.proven:
            if replanning.level == _LEVELS:
                return
            yield from replanning.improve(random)
            if replanning.best.excess and replanning.level == 1:
                yield from replanning.diagnose(random)
            if replanning.conflicts:
                return
        plans.note_optimal_production(replanning.best)
    _prove(plans, plans.best.cost)


def on_device(plans: Plans, scoring: DeviceScoring, layouts: Ints) -> SearchTask:
    for first in range(0, len(layouts), scoring.row_count):
        best = scoring.best_of(layouts[first : first + scoring.row_count])
        if best is not None:
            plans.add_layout(best)
        yield
    _prove(plans, plans.relaxed.cost)


def _prove(plans: Plans, bound: float) -> None:
    plans.offer(now=True)
    plans.run.pool.add_bound(bound)
