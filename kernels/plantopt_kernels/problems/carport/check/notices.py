"""Notices that say where the limits of the analysis may matter for this design."""

from collections.abc import Iterator

import numpy as np

from plantopt.api.carport.v1 import carport_pb2 as api
from plantopt.notices import Notice, critical, warning
from plantopt_kernels.problems.carport.check.statics import Analysis
from plantopt_kernels.problems.carport.instance.frame import MAX_UTILIZATION
from plantopt_kernels.validation import listed, quote

# Below this factor, sway adds more than a tenth to the moments of a first-order analysis.
DOUBTFUL_BUCKLING_FACTOR = 10
# Below this one it adds more than half, and EN 1993-1-1 (5.2.2) demands a second-order analysis.
_GRAVE_BUCKLING_FACTOR = 3
_OF_STRENGTH = (api.CHECK_STRESS, api.CHECK_BUCKLING)


def design_notices(analysis: Analysis, report: api.Report) -> list[Notice]:
    return [*_sway(report), *_lateral_torsional(analysis), *_sagging(analysis)]


def _sway(report: api.Report) -> Iterator[Notice]:
    factor, ids = report.buckling_factor, [report.buckling_combination_id]
    if not 0 < factor < DOUBTFUL_BUCKLING_FACTOR:
        return
    found = f"The elastic buckling factor is {factor:.3g} under {quote(ids[0])}"
    if factor <= 1:
        yield critical("frame_buckles", f"{found}: the frame buckles before it carries that load.", ids)
        return
    strength = max((row.utilization for row in report.checks if row.check in _OF_STRENGTH), default=0)
    text = f"{found}, so sway may add about {1 / (factor - 1):,.0%} to the moments of this first-order analysis."
    if factor < _GRAVE_BUCKLING_FACTOR or strength * factor / (factor - 1) > 1:
        advice = "Check the design to second order, or raise limits.min_buckling_factor."
        yield critical("second_order_needed", f"{text} {advice}", ids)
    else:
        yield warning("sway_understated", f"{text} The members have room for that.", ids)


def _lateral_torsional(analysis: Analysis) -> Iterator[Notice]:
    """By the critical uniform moment of a beam between forks. It leaves out warping, and so errs on the safe side."""
    frame, forces, rigidity = analysis.frame, analysis.forces, analysis.rigidity
    moments = np.abs([forces.moment_y, forces.moment_z])[:, frame.loads.for_strength].max(axis=(1, 3), initial=0).T
    own, across = rigidity[:, 1:3], rigidity[:, 2:0:-1]
    critical_moments = np.pi / frame.members.buckling_length[:, ::-1] * np.sqrt(across * rigidity[:, 3:])
    may_fail = ((own > across) & (moments > critical_moments)).any(axis=1)
    if names := [frame.members.ids[at] for at in np.flatnonzero(may_fail)]:
        text = (
            "Lateral-torsional buckling is not checked, and these members may fail by it unless they are held "
            f"sideways: {listed(names)}."
        )
        yield critical("lateral_torsional_buckling", text, names)


def _sagging(analysis: Analysis) -> Iterator[Notice]:
    frame, members = analysis.frame, analysis.frame.members
    at_ends = frame.limits.displacement[members.ends].max(axis=1)
    watched = np.flatnonzero(members.bends & (members.span_ratio == 0) & np.isfinite(at_ends).any(axis=1))
    moves = np.abs(analysis.shape[np.ix_(frame.loads.for_service, watched)]) / at_ends[watched, None]
    inside, ends = (part.max(axis=(0, 2, 3), initial=0) for part in (moves, moves[:, :, [0, -1]]))
    if names := [members.ids[at] for at in watched[(inside > MAX_UTILIZATION) & (ends <= MAX_UTILIZATION)]]:
        text = f"These members move further than their end nodes may, and have no span_ratio: {listed(names)}."
        yield warning("moves_between_nodes", text, names)
