"""The three methods of Xiao, Zheng, Zhang and Kuo (2016), each of which builds on the one before."""

import numpy as np

from plantopt_kernels.problems.facility_layout.instance.site import Layout
from plantopt_kernels.problems.facility_layout.paper.annealing import State, anneal
from plantopt_kernels.problems.facility_layout.paper.zone import Placement, by_attachment, construct, flattest
from plantopt_kernels.problems.facility_layout.solve.incumbents import Layouts
from plantopt_kernels.runtime.run import SearchTask
from plantopt_kernels.search.cooling import Cooling, stages

_FIRST_TEMPERATURE, _COOLING, _MOVES_PER_LEVEL = 200.0, 0.8, 1000
# The paper gives no rule to stop by. After this many levels the temperature is 0.03.
_LEVEL_COUNT = 40
# Departments placed in one step.
_STEP_WORK = 120


def zone(layouts: Layouts) -> None:
    _constructed(layouts)


def zone_lp(layouts: Layouts) -> None:
    if (layout := _constructed(layouts)) is not None:
        layouts.run.drive([layouts.polish(layout, most_passes=1)])


def annealing(layouts: Layouts) -> None:
    """One run for each task. Levels are cut short where the limit would otherwise end a run while it is hot."""
    site, run = layouts.site, layouts.run

    def one_run(random: np.random.Generator) -> SearchTask:
        state, move_count = State(by_attachment(site), np.zeros(site.count, bool)), max(1, _STEP_WORK // site.count)
        last = _FIRST_TEMPERATURE * _COOLING**_LEVEL_COUNT
        for stage in stages(run, Cooling(_FIRST_TEMPERATURE, last, _LEVEL_COUNT * _MOVES_PER_LEVEL, move_count)):
            # The paper holds the temperature through a level.
            temperature = _FIRST_TEMPERATURE * _COOLING ** int(stage.done_before * _LEVEL_COUNT)
            if not (sent := list(run.in_worker(anneal, site, state, temperature, move_count, random.integers(2**32)))):
                return
            state, layout = sent[0]
            layouts.add_layout(layout)
            run.evaluation_count += move_count
            yield
            if layouts.should_give_up:
                return

    if _constructed(layouts) is not None:
        run.drive([one_run(run.random(1 + number)) for number in range(run.task_count)])


def _constructed(layouts: Layouts) -> Layout | None:
    site, run = layouts.site, layouts.run
    if layouts.is_settled:
        return None
    placement = Placement(flattest(site, np.zeros(site.count, bool)), run.random())
    if (layout := construct(site, by_attachment(site), placement, stopped=lambda: run.stopped)) is not None:
        layouts.add_layout(layout)
    return layout
