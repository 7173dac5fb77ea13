"""First plans, which need no compile: the caller's own, today's, and first-fit constructions."""

from dataclasses import replace

import numpy as np

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api
from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.problems.robotic_line.check.rows import read_rows
from plantopt_kernels.problems.robotic_line.design import CheckedDesign, Design, sufficient_cycles, tightened
from plantopt_kernels.problems.robotic_line.greedy import first_fit
from plantopt_kernels.problems.robotic_line.instance.line import NOWHERE
from plantopt_kernels.problems.robotic_line.solve.context import Context


def first_plans(context: Context, start: api.Plan | None) -> list[CheckedDesign]:
    line, found = context.line, []
    if start is not None:
        rows = read_rows(line, start)
        pace = np.array([rows.cycles.get(model, 0.0) for model in range(len(line.models.ids))])
        if (rows.station != NOWHERE).all():
            context.add_design(Design(rows.station, pace, rows.changes or None))
        found.append(_completed(context, rows.station, pace))
    if line.is_running:
        found.append(_completed(context, line.current, line.models.max_cycle))
    domains = _all_domains(context)
    cycles = (line.models.max_cycle, line.models.target_cycle, sufficient_cycles(line))
    for caps in {each.tobytes(): each for each in cycles}.values():
        if not found or not context.run.stopped:
            found.append(_filled(context, domains, caps, caps))
    return found


def _all_domains(context: Context) -> Bools:
    domains = context.blocks.domains(np.arange(len(context.line.stations.ids)))
    assert domains is not None, "an evident conflict"
    return domains


def _completed(context: Context, station: Ints, pace: Floats) -> CheckedDesign:
    """Keeps what it can of a partial or stale assignment."""
    blocks, domains = context.blocks, _all_domains(context)
    preferred = blocks.stations_of(station)
    places = blocks.nearest(preferred.clip(0), domains)
    kept = (preferred == NOWHERE)[:, None] | (places[:, None] == np.arange(domains.shape[1]))
    narrowed = replace(blocks, allowed=domains & kept).domains(np.arange(domains.shape[1]))
    assert narrowed is not None, "the places are one way to keep them"
    return _filled(context, narrowed, context.line.models.max_cycle, pace)


def _filled(context: Context, domains: Bools, caps: Floats, pace: Floats) -> CheckedDesign:
    station = first_fit(context.line, context.blocks, domains, caps, literal=False)
    assert station is not None
    return context.add_design(tightened(context.line, Design(station, pace)))
