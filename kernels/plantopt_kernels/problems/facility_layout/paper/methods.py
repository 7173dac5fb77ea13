"""The three methods of Xiao, Zheng, Zhang and Kuo (2016), each of which builds on the one before."""

import contextlib

import numpy as np

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt_kernels.problems.facility_layout.instance.site import Layout, Site
from plantopt_kernels.problems.facility_layout.paper import annealing as walk
from plantopt_kernels.problems.facility_layout.paper.zone import Style, by_attachment, construct, flattest
from plantopt_kernels.problems.facility_layout.solve.findings import Findings
from plantopt_kernels.runtime.run import Run, Strand


def zone(site: Site, start: api.Plan | None, run: Run) -> None:
    _constructed(Findings(site, start, run))


def zone_lp(site: Site, start: api.Plan | None, run: Run) -> None:
    findings = Findings(site, start, run)
    if (layout := _constructed(findings)) is not None:
        run.drive([findings.polish(layout, most_passes=1)])


def annealing(site: Site, start: api.Plan | None, run: Run) -> None:
    findings = Findings(site, start, run)

    def moves() -> Strand:
        with contextlib.closing(run.in_worker(walk.anneal, site, run.seed)) as messages:  # type: ignore[type-var]
            for layout in messages:
                run.evaluation_count += 1
                if layout is not None:
                    findings.add(layout)
                yield

    if _constructed(findings) is not None:
        with contextlib.closing(moves()) as strand:  # type: ignore[type-var]
            run.drive([strand])


def _constructed(findings: Findings) -> Layout | None:
    site, run = findings.site, findings.run
    if findings.is_settled:
        return None
    style = Style(flattest(site, np.zeros(site.count, bool)), run.random())
    if (layout := construct(site, by_attachment(site), style, stopped=lambda: run.stopped)) is not None:
        findings.add(layout)
    return layout
