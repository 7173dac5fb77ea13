"""What to know of a plan besides its violations."""

from collections.abc import Iterator, Mapping, Sequence

from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt.notices import Notice, critical, warning
from plantopt.text import first_few
from plantopt_kernels.assessment import excess
from plantopt_kernels.problems.autoclave.instance.cell import Cell
from plantopt_kernels.validation import quote

HOW_TO_EXTRAPOLATE = "Fit the model to runs that cover this, or set goal.guard to warn and watch the thermocouples."
_MOST_REASONS = 3


def of_left_out(cell: Cell, part_ids: Sequence[str]) -> Notice:
    reasons = " ".join(f"Part {quote(name)}: {cell.uncovered[name]}." for name in part_ids[:_MOST_REASONS])
    text = f"Parts that the model does not cover are left out: {len(part_ids):,}. {reasons} {HOW_TO_EXTRAPOLATE}"
    return critical("left_out", text, part_ids)


def of_plan(cell: Cell, report: api.Report, left_out: Mapping[str, int]) -> Iterator[Notice]:
    """`left_out` counts each part's pieces that have no place."""
    goal = cell.goal
    if uncovered := [name for name in left_out if name in cell.uncovered]:
        yield of_left_out(cell, uncovered)
    if waiting := {name: count for name, count in left_out.items() if name not in cell.uncovered}:
        which = first_few([f"{count:,} of {quote(name)}" for name, count in waiting.items()], 5)
        text = (
            f"Pieces are left for a later load: {which}. If no load keeps them within the limits and the model's valid "
            f"range, add parts or relax a limit. {HOW_TO_EXTRAPOLATE}"
        )
        yield critical("left_waiting", text, waiting)
    if far := dict.fromkeys((row.part_id, row.piece) for row in report.extrapolations):
        text = (
            f"The times of {len(far):,} of the {len(report.pieces):,} pieces are extrapolated beyond the model's valid "
            "range, and may be far off."
        )
        part_ids = dict.fromkeys(part_id for part_id, _ in far)
        if goal.forbids_extrapolation:
            yield critical("extrapolated", f"{text} {HOW_TO_EXTRAPOLATE}", part_ids)
        else:
            yield warning("extrapolated", text, part_ids)
    if not goal.is_sampled and (
        loads := [
            str(row.load)
            for row in report.loads
            if excess(row.expected_heat_up_minutes, max(goal.max_heat_up, row.heat_up_minutes))
            or excess(row.expected_spread_minutes, max(goal.max_spread, row.spread_minutes))
        ]
    ):
        text = (
            f"Real times scatter, so {len(loads):,} of the {len(report.loads):,} loads are expected to pass a limit "
            "that is set on predicted times. With goal.statistic expected or p90, the limits allow for that."
        )
        yield warning("scatter_passes_limit", text, loads)
