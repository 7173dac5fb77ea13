"""Puts a set's objectives, violations and notices together."""

from collections import Counter
from collections.abc import Iterator

from plantopt.api.pfmea.v1 import pfmea_pb2 as api
from plantopt.notices import Notice, add_notices, note, warning
from plantopt_kernels.arrays import Bools
from plantopt_kernels.assessment import assess, minimized, term_of
from plantopt_kernels.problems.pfmea.check.rating import Row, rated_rows, totals
from plantopt_kernels.problems.pfmea.check.report import write_report
from plantopt_kernels.problems.pfmea.check.rows import read_choice
from plantopt_kernels.problems.pfmea.check.rules import violations
from plantopt_kernels.problems.pfmea.instance.worksheet import Measure, Worksheet
from plantopt_kernels.validation import listed


def check(sheet: Worksheet, plan: api.Plan) -> api.Solution:
    chosen = read_choice(sheet, plan)
    rows = rated_rows(sheet, chosen)
    solution = _assessed(sheet, chosen, rows)
    add_notices(solution.assessment, [*sheet.notices, *_notices(sheet, chosen, rows)])
    write_report(sheet, chosen, rows, solution.report)
    return solution


def check_briefly(sheet: Worksheet, plan: api.Plan) -> api.Solution:
    """The verdict and the totals after the actions, without the worklist."""
    chosen = read_choice(sheet, plan)
    return _assessed(sheet, chosen, rated_rows(sheet, chosen))


def _assessed(sheet: Worksheet, chosen: Bools, rows: list[Row]) -> api.Solution:
    objectives, terms = [], []
    for measure, name in zip(sheet.levels, sheet.objective_names, strict=True):
        kind, parts = _parts(sheet, chosen, rows, measure)
        scale = sheet.parts_of(measure)
        objectives.append(minimized(name, sum(parts.values()) / scale))
        terms += [term_of(name, kind, part / scale, item) for item, part in parts.items() if part]
    report = api.Report(after=totals(sheet.standard, [row.after for row in rows]))
    report.cost = sheet.actions.uses[0, chosen].sum() / sheet.parts_of(Measure.COST)
    assessment = assess(objectives, terms, violations(sheet, chosen))
    return api.Solution(plan=sheet.plan_of(chosen), assessment=assessment, report=report)


def _parts(sheet: Worksheet, chosen: Bools, rows: list[Row], measure: int) -> tuple[str, dict[str, int]]:
    """What a measure is a sum over, and each item's part."""
    modes = sheet.source.modes
    if measure == Measure.COST:
        costs = zip(sheet.actions.ids, sheet.actions.uses[0].tolist(), chosen, strict=True)
        return "action", {name: cost for name, cost, funded in costs if funded}
    if measure == Measure.MAX_RPN:
        worst = max(range(len(rows)), key=lambda at: rows[at].after.rpn)
        return "row", {modes[worst].id: rows[worst].after.rpn}
    by_step, parts = all(mode.step for mode in modes), Counter[str]()
    for mode, row in zip(modes, rows, strict=True):
        parts[mode.step if by_step else mode.id] += _part(row, measure)
    return "step" if by_step else "row", parts


def _part(row: Row, measure: int) -> int:
    match measure:
        case Measure.TOTAL_RPN:
            return row.after.rpn
        case Measure.FLAGGED_ROWS:
            return bool(row.after.flags)
        case Measure.EXPECTED_LOSS:
            return row.after.loss
        case Measure.UNTREATED_SEVERE_ROWS:
            return row.severe and row.after.rpn >= row.before.rpn
        case Measure.SEVERE_RPN:
            return row.severe * row.after.rpn
    return row.after.priority == measure - Measure.PRIORITY


def _notices(sheet: Worksheet, chosen: Bools, rows: list[Row]) -> Iterator[Notice]:
    named, proposed = list(zip(sheet.source.modes, rows, strict=True)), set(sheet.actions.mode.tolist())
    if worse := [mode.id for mode, row in named if any(map(int.__gt__, row.after.ratings, row.before.ratings))]:
        yield warning("rating_worse", f"A rating gets worse in {listed(worse)}.", worse)
    if milder := [mode.id for mode, row in named if row.after.ratings[0] < row.before.ratings[0]]:
        text = f"Severity is lowered in {listed(milder)}, which seldom happens without a change of design."
        yield warning("severity_lowered", text, milder)
    if stuck := [mode.id for at, (mode, row) in enumerate(named) if row.before.flags and at not in proposed]:
        yield warning("no_action_proposed", f"No action is proposed for these flagged rows: {listed(stuck)}.", stuck)
    funded = [action for action, is_funded in zip(sheet.source.actions, chosen, strict=True) if is_funded]
    is_priced = sheet.budget is not None and sheet.actions.uses[0].any()
    if is_priced and (free := [action.id for action in funded if not action.cost]):
        yield warning("action_free", f"These actions have no cost, so they are funded as free: {listed(free)}.", free)
    # A table with no owner or date at all is kept elsewhere.
    is_tracked = any(action.owner or action.HasField("due_date") for action in sheet.source.actions)
    if is_tracked and (loose := [action.id for action in funded if not (action.owner and action.HasField("due_date"))]):
        yield note("action_unassigned", f"These funded actions lack an owner or a due date: {listed(loose)}.", loose)
