"""Plans that need no compile: the caller's own, today's, and greedy ones."""

from dataclasses import replace

import numpy as np

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api
from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.problems.robotic_line.check.rows import read_rows
from plantopt_kernels.problems.robotic_line.design import Design, sufficient_cycles, tightened
from plantopt_kernels.problems.robotic_line.greedy import first_fit
from plantopt_kernels.problems.robotic_line.instance.line import NOWHERE
from plantopt_kernels.problems.robotic_line.solve.findings import Findings, Found


def first_plans(findings: Findings, start: api.Plan | None) -> list[Found]:
    line, found = findings.line, []
    if start is not None:
        rows = read_rows(line, start)
        pace = np.array([rows.cycles.get(model, 0.0) for model in range(len(line.models.ids))])
        if (rows.station != NOWHERE).all():
            findings.add(Design(rows.station, pace, rows.changes or None))
        found.append(_completed(findings, rows.station, pace))
    if line.is_running:
        found.append(_completed(findings, line.current, line.models.max_cycle))
    domains = _all_domains(findings)
    cycles = (line.models.max_cycle, line.models.target_cycle, sufficient_cycles(line))
    for caps in {each.tobytes(): each for each in cycles}.values():
        if not found or not findings.run.stopped:
            found.append(_filled(findings, domains, caps, caps))
    return found


def _all_domains(findings: Findings) -> Bools:
    domains = findings.blocks.domains(np.arange(len(findings.line.stations.ids)))
    assert domains is not None, "an evident conflict"
    return domains


def _completed(findings: Findings, station: Ints, pace: Floats) -> Found:
    """Keeps what it can of a partial or stale assignment."""
    blocks, domains = findings.blocks, _all_domains(findings)
    wishes = blocks.stations_of(station)
    places = blocks.nearest(wishes.clip(0), domains)
    kept = (wishes == NOWHERE)[:, None] | (places[:, None] == np.arange(domains.shape[1]))
    narrowed = replace(blocks, allowed=domains & kept).domains(np.arange(domains.shape[1]))
    assert narrowed is not None, "the places are one way to keep them"
    return _filled(findings, narrowed, findings.line.models.max_cycle, pace)


def _filled(findings: Findings, domains: Bools, caps: Floats, pace: Floats) -> Found:
    station = first_fit(findings.line, findings.blocks, domains, caps, literal=False)
    assert station is not None
    return findings.add(tightened(findings.line, Design(station, pace)))
