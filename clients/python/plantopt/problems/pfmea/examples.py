"""The requests that `plantopt example pfmea` offers."""

from datetime import UTC, datetime

from plantopt.api.pfmea.v1 import pfmea_pb2 as pb
from plantopt.problem import Example
from plantopt.problems.pfmea.worksheets import stored_worksheet

# Step, failure, effect, S, cause, O, D, and the team's own column of present controls.
_CELL_ROWS = [
    ("Weld", "Cracked seam", "Bracket breaks", 9, "Worn electrode", 4, 6, "Visual check"),
    ("Weld", "Cracked seam", "Bracket breaks", 9, "Wrong current", 2, 7, "Set-up sheet"),
    ("Weld", "Spatter", "Poor finish", 3, "Oily sheet", 7, 4, "Visual check"),
    ("Drill", "Hole off centre", "Does not fit", 6, "Loose fixture", 5, 6, "Gauge, 1 in 50"),
    ("Drill", "Hole off centre", "Does not fit", 6, "Part loaded askew", 6, 5, "Gauge, 1 in 50"),
    ("Drill", "Burr", "Cuts a hand", 7, "Blunt drill", 4, 3, "Tool counter"),
    ("Paint", "Thin coat", "Rusts early", 5, "Blocked nozzle", 5, 8, "Weekly audit"),
    ("Pack", "Wrong count", "Line stops", 4, "Counted by hand", 3, 9, "None"),
]
# Name, cost, engineering hours, owner, and the new O and D of rows by their number.
_CELL_ACTIONS: list[tuple[str, int, int, str, dict[int, tuple[int | None, int | None]]]] = [
    ("Dress electrodes by count", 1500, 10, "Maintenance", {1: (2, None)}),
    ("Monitor weld current", 6000, 60, "Welding", {1: (None, 3), 2: (None, 2)}),
    ("Degrease sheets", 2500, 20, "Welding", {3: (3, None)}),
    ("New fixture", 4000, 50, "Tooling", {4: (2, None), 5: (4, None)}),
    ("Seat sensor on the new fixture", 1200, 20, "Tooling", {5: (1, 2)}),
    ("Measure coat in line", 5000, 40, "Paint shop", {7: (None, 3)}),
    ("Count by weight", 600, 5, "Logistics", {8: (2, 3)}),
]
# Made up, and no standard's table: ranges of S and O, the least and most D, and the priority.
_CELL_PRIORITIES = [
    (9, 10, 3, 10, 1, 10, "H"),
    (9, 10, 1, 2, 5, 10, "H"),
    (9, 10, 1, 2, 1, 4, "L"),
    (5, 8, 5, 10, 5, 10, "H"),
    (5, 8, 5, 10, 1, 4, "M"),
    (5, 8, 3, 4, 1, 10, "M"),
    (5, 8, 1, 2, 1, 10, "L"),
    (1, 4, 7, 10, 1, 10, "M"),
    (1, 4, 1, 6, 1, 10, "L"),
]


def _bracket_cell() -> pb.SolveRequest:
    instance = pb.Instance(name="Bracket cell (synthetic)", budgets=[pb.Budget(id="engineering hours", limit=150)])
    for at, (step, failure, effect, s, cause, o, d, controls) in enumerate(_CELL_ROWS, 1):
        instance.modes.add(
            id=f"R{at}", step=step, failure=failure, effect=effect, severity=s, cause=cause, occurrence=o, detection=d
        )
        instance.notes.add(mode_id=f"R{at}", name="Present controls", text=controls)
    for at, (name, cost, hours, owner, effects) in enumerate(_CELL_ACTIONS, 1):
        action = instance.actions.add(id=f"A{at}", name=name, cost=cost, owner=owner)
        action.due_date.FromDatetime(datetime(2027, 2 + at // 3, 15, tzinfo=UTC))
        instance.usages.add(action_id=action.id, budget_id="engineering hours", amount=hours)
        for row, (occurrence, detection) in effects.items():
            instance.effects.add(action_id=action.id, mode_id=f"R{row}", occurrence=occurrence, detection=detection)
    instance.actions[4].required_ids.append("A4")
    for rule in _CELL_PRIORITIES:
        instance.priority_rules.add(**dict(zip(pb.PriorityRule.DESCRIPTOR.fields_by_name, rule, strict=True)))
    return pb.SolveRequest(instance=instance, goal=pb.Goal(budget=14_000))


def _revisions() -> pb.CompareRequest:
    instance = stored_worksheet("case")
    previous, rows = pb.Revision(modes=instance.modes), {row.id: row for row in instance.modes}
    for effect in instance.effects:
        row = rows[effect.mode_id]
        row.severity, row.occurrence, row.detection = effect.severity, effect.occurrence, effect.detection
    return pb.CompareRequest(instance=pb.Instance(name=instance.name, modes=instance.modes), previous=previous)


EXAMPLES = {
    "case": Example(
        "The 27 rows of Banduka et al.; each action costs 1, and the budget is 5",
        lambda: pb.SolveRequest(instance=stored_worksheet("case", unit_costs=True), goal=pb.Goal(budget=5)),
    ),
    "synthetic-200": Example(
        "200 synthetic rows and 120 actions, some of which require or exclude others",
        lambda: pb.SolveRequest(instance=stored_worksheet("synthetic-200"), goal=pb.Goal(budget=60_000)),
    ),
    "bracket-cell": Example(
        "A synthetic worksheet with an H/M/L table, two budgets and a column of its own", _bracket_cell
    ),
}
COMPARE_EXAMPLES = {"case": Example("The paper's worksheet before and after all its actions", _revisions)}
