"""The three methods of Xiao, Zheng, Zhang and Kuo (2016), each of which builds on the one before."""

import numpy as np

from plantopt_kernels.problems.facility_layout.instance.site import Layout
from plantopt_kernels.problems.facility_layout.paper.annealing import State, anneal
from plantopt_kernels.problems.facility_layout.paper.zone import Style, by_attachment, construct, flattest
from plantopt_kernels.problems.facility_layout.solve.findings import Findings
from plantopt_kernels.runtime.run import SearchTask

_FIRST_TEMPERATURE, _COOLING, _MOVES_PER_LEVEL = 200.0, 0.8, 1000
# The paper gives no rule to stop by. After this many levels the temperature is 0.03.
_LEVEL_COUNT = 40
# Departments placed in one step.
_STEP_WORK = 120


def zone(findings: Findings) -> None:
    _constructed(findings)


def zone_lp(findings: Findings) -> None:
    if (layout := _constructed(findings)) is not None:
        findings.run.drive([findings.polish(layout, most_passes=1)])


def annealing(findings: Findings) -> None:
    """One run for each task. Levels are cut short where the limit would otherwise end a run while it is hot."""
    site, run = findings.site, findings.run

    def one_run(random: np.random.Generator) -> SearchTask:
        state, move_count = State(by_attachment(site), np.zeros(site.count, bool)), max(1, _STEP_WORK // site.count)
        for moves in range(0, _LEVEL_COUNT * _MOVES_PER_LEVEL, move_count):
            temperature = _FIRST_TEMPERATURE * _COOLING ** max(
                moves // _MOVES_PER_LEVEL, int(run.progress * _LEVEL_COUNT)
            )
            if not (sent := list(run.in_worker(anneal, site, state, temperature, move_count, random.integers(2**32)))):
                return
            state, layout = sent[0]
            findings.add(layout)
            run.evaluation_count += move_count
            yield
            if findings.is_in_vain:
                return

    if _constructed(findings) is not None:
        run.drive([one_run(run.random(1 + number)) for number in range(run.task_count)])


def _constructed(findings: Findings) -> Layout | None:
    site, run = findings.site, findings.run
    if findings.is_settled:
        return None
    style = Style(flattest(site, np.zeros(site.count, bool)), run.random())
    if (layout := construct(site, by_attachment(site), style, stopped=lambda: run.stopped)) is not None:
        findings.add(layout)
    return layout
