"""What a quality team asks first: what to fund, what it changes, and which rows still need action."""

from collections import Counter

from plantopt.api.pfmea.v1 import pfmea_pb2 as pb
from plantopt.problem import Listing, Scene
from plantopt.readable import count, number, percent, spoken
from plantopt.text import first_few

_MOST_NAMED = 8
LISTINGS = (
    Listing("Process steps", "report.steps", order=("-rpn",)),
    Listing("Priorities", "report.priorities"),
    Listing("Other budgets", "report.budgets"),
    Listing("Worklist", "report.modes"),
    Listing("Actions to fund", "report.actions"),
)
CURVE_LISTINGS = (Listing("Conflicts", "conflicts"), Listing("The best set for each budget", "points"))
STABILITY_LISTINGS = (Listing("Conflicts", "conflicts"), Listing("Actions", "actions"))
COMPARISON_LISTINGS = (Listing("Rows that differ", "changes"), Listing("Totals", "measures"))

_INFEASIBLE = "Infeasible: no set of actions can keep every rule."
_VALID = "The request is valid."
# An action that fewer scenarios choose is in doubt.
_FIRM_SHARE = 0.8


def describe(scene: Scene[pb.Instance, pb.Solution]) -> list[str]:
    instance, report = scene.instance, scene.shown.report
    before, after = report.before, report.after
    if report.actions:
        budget = f" of a budget of {number(report.budget)}" if report.HasField("budget") else ""
        said = [
            f"It funds {len(report.actions):,} of {count(len(instance.actions), 'action')}, "
            f"for {number(report.cost)}{budget}.",
            f"Total RPN goes from {before.total_rpn:,} to {after.total_rpn:,}, the largest from {before.max_rpn:,} to "
            f"{after.max_rpn:,}, and flagged rows from {before.flagged_count:,} to {after.flagged_count:,}.",
            "RPN multiplies ranks, so its fall is no measure of the fall in risk.",
        ]
    else:
        said = [
            "It changes nothing: no action is funded." if instance.actions else "No actions are proposed.",
            f"The worklist ranks {count(len(report.modes), 'row')}, of which {after.flagged_count:,} "
            f"{'is' if after.flagged_count == 1 else 'are'} flagged; "
            f"the first is {report.modes[0].id}, with an RPN of {report.modes[0].rpn:,}.",
        ]
    if report.priorities:
        counts = (
            f"{row.priority} {f'{row.current_row_count:,} to ' if report.actions else ''}{row.row_count:,}"
            for row in report.priorities
        )
        said.append(f"Rows by priority: {', '.join(counts)}.")
    if severe := [row.id for row in report.modes if row.severe]:
        said.append(f"Severe, whatever their RPN: {first_few(severe, _MOST_NAMED)}.")
    if again := [row.id for row in report.modes if row.status == pb.ROW_STATUS_REPEAT_KAIZEN]:
        said.append(f"No better for their actions, and so in need of another: {first_few(again, _MOST_NAMED)}.")
    return said


def describe_curve(_request: pb.CurveRequest, response: pb.CurveResponse) -> list[str]:
    if not response.points:
        return [_INFEASIBLE if response.conflicts else _VALID]
    first, last, name = response.points[0], response.points[-1], spoken(response.objective)
    if first.value == last.value:
        said = [f"More budget changes nothing in {name}: {number(first.value)} at every one that was tried."]
    else:
        enough = next(point for point in response.points if point.value == last.value)
        half = next(point for point in response.points if 2 * point.value <= first.value + last.value)
        said = [
            f"A budget of {number(enough.cost)} takes {name} from {number(first.value)} to {number(last.value)}.",
            f"At least half of that fall comes with the first {number(half.cost)}.",
        ]
    proven = sum(point.proven for point in response.points)
    return [*said, f"Of {count(len(response.points), 'budget')}, {proven:,} have a set that is proven best."]


def describe_stability(request: pb.StabilityRequest, response: pb.StabilityResponse) -> list[str]:
    if not response.scenario_count:
        unrun = _VALID if request.options.validate_only else "No scenario was run in the time."
        return [_INFEASIBLE if response.conflicts else unrun]
    said = [
        f"With ratings off by one, the set stays the best in {'' if response.exhaustive else 'at most '}"
        f"{percent(response.best_share)} of "
        f"{count(response.scenario_count, 'scenario')}.",
        f"Keeping it gives up {number(round(response.mean_regret, 2))} in {spoken(response.objective)} "
        f"on average, of {number(round(response.mean_value, 2))}, and {number(response.max_regret)} at most.",
    ]
    funded = [row for row in response.actions if row.funded]
    doubtful = [row.action_id for row in reversed(funded) if row.chosen_share < _FIRM_SHARE]
    said.append(f"In doubt: {first_few(doubtful, _MOST_NAMED)}." if doubtful else "None of its actions is in doubt.")
    if not response.exhaustive:
        said.append("There are too many sets to try them all, so the true loss may be larger.")
    return said


def describe_comparison(_request: pb.CompareRequest, response: pb.CompareResponse) -> list[str]:
    if not response.changes:
        return ["Nothing has changed: both revisions have the same rows and ratings."]
    kinds, measures = Counter(row.change for row in response.changes), {row.name: row for row in response.measures}
    counts = [
        f"{rows:,} {pb.Change.Name(kind).removeprefix('CHANGE_').lower()}" for kind, rows in sorted(kinds.items())
    ]
    total, flagged = measures["total_rpn"], measures["flagged_count"]
    said = [
        f"Total RPN goes from {number(total.previous)} to {number(total.current)}, and flagged rows from "
        f"{number(flagged.previous)} to {number(flagged.current)}.",
        f"Rows: {', '.join(counts)}, and {response.unchanged_count:,} unchanged.",
    ]
    if worse := [row.id for row in response.changes if row.change == pb.CHANGE_WORSE]:
        said.append(f"Worse than before: {first_few(worse, _MOST_NAMED)}.")
    return said
