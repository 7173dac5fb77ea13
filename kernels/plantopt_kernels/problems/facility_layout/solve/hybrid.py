"""The default method. Annealed slicing trees give starts, basin hopping improves them, and an LP sizes them exactly."""

from plantopt_kernels.problems.facility_layout.solve.basin_hopping import moves as hopping
from plantopt_kernels.problems.facility_layout.solve.construct import first_plans
from plantopt_kernels.problems.facility_layout.solve.incumbents import Layouts
from plantopt_kernels.problems.facility_layout.solve.large_sites import LargeSitePhases
from plantopt_kernels.problems.facility_layout.solve.proof import Prover
from plantopt_kernels.problems.facility_layout.solve.slicing_tree import moves as trees
from plantopt_kernels.problems.facility_layout.solve.small_sites import SmallSitePhases
from plantopt_kernels.search import portfolio
from plantopt_kernels.search.portfolio import Phase

# Basin hopping moves up to this many departments at once. On a larger site it works on a window at a time.
_MOST_AT_ONCE = 64
# Until Numba has compiled, ruin and recreate is the only search. It slows the compile, so it pauses after this many
# layouts times departments, which take about two seconds.
_COLD_START_WORK = 10_000


def hybrid(layouts: Layouts) -> None:
    site, run = layouts.site, layouts.run
    if layouts.is_settled:
        return
    search = (SmallSitePhases if len(site.free) <= _MOST_AT_ONCE else LargeSitePhases)(layouts)
    first_plans(layouts, search.embedding, run.random(run.task_count))
    layouts.offer(now=True)

    def can_grow_trees() -> bool:
        return run.is_compiled(trees.ANNEALER.step) and search.trees_can_help()

    def can_hop() -> bool:
        return run.is_compiled(hopping.ANNEALER.step)

    def can_rebuild() -> bool:
        return can_hop() or not layouts.is_feasible or layouts.added_count * site.count < _COLD_START_WORK

    phases = [
        Phase(search.from_tree, can_grow_trees, patient=search.trees_lead),
        Phase(search.improve, lambda: can_hop() and search.hopping_can_help(), patient=search.hopping_leads),
        Phase(search.rebuild, can_rebuild, patient=lambda: not layouts.is_feasible),
        Prover(layouts).phase(may_repeat=can_hop),
    ]
    portfolio.play(run, phases, lambda: layouts.should_give_up)
