"""The worklist and its subtotals."""

import math
from collections import Counter, defaultdict

import numpy as np

from plantopt.api.pfmea.v1 import pfmea_pb2 as api
from plantopt_kernels.arrays import Bools
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.grouping import grouped
from plantopt_kernels.problems.pfmea.check.rating import Row, ratings_after, totals
from plantopt_kernels.problems.pfmea.instance.worksheet import Measure, Worksheet


def write_report(sheet: Worksheet, chosen: Bools, rows: list[Row], report: api.Report) -> None:
    source, standard = sheet.source, sheet.standard
    report.before.CopyFrom(totals(standard, [row.before for row in rows]))
    if sheet.budget is not None:
        report.budget = sheet.budget
    _write_worklist(sheet, rows, report)
    report.notes.extend(source.notes)
    _write_actions(sheet, chosen, rows, report)
    _write_steps(sheet, rows, report)
    for budget, uses, parts in zip(source.budgets, sheet.actions.uses[1:], sheet.actions.parts[1:], strict=True):
        report.budgets.add(budget_id=budget.id, used=uses[chosen].sum() / parts, limit=budget.limit)
    before, after = Counter(row.before.priority for row in rows), Counter(row.after.priority for row in rows)
    for rank, priority in enumerate(standard.priorities):
        report.priorities.add(priority=priority, current_row_count=before[rank], row_count=after[rank])


def _write_worklist(sheet: Worksheet, rows: list[Row], report: api.Report) -> None:
    standard, severe_first = sheet.standard, Measure.SEVERE_RPN in sheet.levels
    priorities = standard.priorities or ("",)

    def urgency(at: int) -> tuple[int, ...]:
        after = rows[at].after
        return not (severe_first and rows[at].severe), after.priority, not after.flags, -after.rpn, -after.ratings[0]

    for rank, at in enumerate(cancellable(sorted(range(len(rows)), key=urgency)), 1):
        mode, (before, after, severe, stated) = sheet.source.modes[at], rows[at]
        advice = ["jidoka"] if after.ratings[2] > standard.jidoka_limit else []
        advice += [] if mode.standardized or mode.cause else ["root cause"]
        outcome = api.ROW_STATUS_STANDARDIZE if after.rpn < before.rpn else api.ROW_STATUS_REPEAT_KAIZEN
        report.modes.add(
            rank=rank,
            id=mode.id,
            step=mode.step,
            failure=mode.failure,
            effect=mode.effect,
            cause=mode.cause,
            current_severity=mode.severity,
            current_occurrence=mode.occurrence,
            current_detection=mode.detection,
            current_rpn=before.rpn,
            current_priority=priorities[before.priority],
            current_flags=before.flags,
            severity=after.ratings[0],
            occurrence=after.ratings[1],
            detection=after.ratings[2],
            rpn=after.rpn,
            priority=priorities[after.priority],
            flags=after.flags,
            severe=severe,
            advice=advice,
            status=outcome if stated else api.ROW_STATUS_NO_ACTION,
            action_ids=[sheet.actions.ids[action] for action in stated],
            expected_loss=after.loss / standard.loss_parts,
        )


def _write_actions(sheet: Worksheet, chosen: Bools, rows: list[Row], report: api.Report) -> None:
    drops, modes = Counter[int](), defaultdict[int, list[str]](list)
    for mode, row in cancellable(zip(sheet.source.modes, rows, strict=True)):
        deciding = _deciding(row.stated)
        for action in deciding:
            others = [row.stated[other] for other in deciding - {action}]
            drops[action] += math.prod(ratings_after(row.before.ratings, others)) - row.after.rpn
        for action in row.stated:
            modes[action].append(mode.id)
    for at in sorted(np.flatnonzero(chosen).tolist(), key=lambda at: -drops[at]):
        given = sheet.source.actions[at]
        report.actions.add(
            action_id=given.id,
            name=given.name,
            cost=given.cost,
            rpn_drop=drops[at],
            mode_ids=modes[at],
            owner=given.owner,
            due_date=given.due_date if given.HasField("due_date") else None,
        )


def _deciding(stated: dict[int, list[int]]) -> set[int]:
    """The actions that state a rating's lowest value or its next: without any one action, these settle the row."""
    ranked = (sorted((values[at], action) for action, values in stated.items()) for at in range(3))
    return {action for pairs in ranked for _, action in pairs[:2]}


def _write_steps(sheet: Worksheet, rows: list[Row], report: api.Report) -> None:
    steps = grouped(zip((mode.step for mode in sheet.source.modes), rows, strict=True))
    for step, own in steps.items() if any(steps) else ():
        report.steps.add(
            step=step,
            row_count=len(own),
            current_rpn=sum(row.before.rpn for row in own),
            rpn=sum(row.after.rpn for row in own),
            current_flagged_count=sum(bool(row.before.flags) for row in own),
            flagged_count=sum(bool(row.after.flags) for row in own),
        )
