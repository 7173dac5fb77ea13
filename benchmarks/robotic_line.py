"""robotic-line: the thesis's examples, twenty synthetic lines, every method, the calendar and size."""

import json
import random

from benchmarks import harness, tables
from benchmarks.harness import header, row, status_of, timed
from plantopt import Client
from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api
from plantopt.problems.robotic_line import PROBLEM
from plantopt.problems.robotic_line.thesis import daily_breaks, thesis_line
from tests.problems.robotic_line.lines import stored_line

FOLDER = harness.DATA / "robotic-line"


def stored(file):
    return api.SolveRequest(instance=stored_line(FOLDER / file))


def examples():
    """The thesis's examples: profit in 10 s"""
    lines = {
        "Example 1": (thesis_line(1), "", 1_420_812.50),
        "Example 2": (thesis_line(2), "", 1_804_538.46),
        "Example 3": (thesis_line(3), "", 1_794_700),
        "Example 3, fastest cycle 65 s": (thesis_line(3, 65), 1_735_082, 1_735_082.61),
    }
    cases = {name: (api.SolveRequest(instance=line), *known) for name, (line, *known) in lines.items()}
    tables.targets(PROBLEM, 10, ("Thesis", "Target"), cases, baseline="algorithm1")


def synthetic():
    """Twenty synthetic lines by the thesis's design: profit in 10 s each"""
    known = json.loads((FOLDER / "solutions.json").read_text())["instances"]
    generated = {name: entry for name, entry in known.items() if entry["file"].startswith("generated")}
    cases = {name: (stored(entry["file"]), entry["best"]["profit"]) for name, entry in generated.items()}
    tables.targets(PROBLEM, 10, ("Best known",), cases, baseline="algorithm1")


def methods():
    """Each method in 5 s: profit"""
    lines = {"Example 3, 65 s": api.SolveRequest(instance=thesis_line(3, 65)), "HH1": stored("generated/HH1.json")}
    names = ("algorithm1", "surrogate", "algorithm2", "nlmip", "nlmip-warm", "mip", "mip-warm", "hybrid")
    tables.methods(PROBLEM, 5, names, lines)


def busy_plant(tool_count, day_count):
    """Synthetic: in a short break the crew can change three tips in ten."""
    draw = random.Random(1)
    crew = api.Crew(prepare_seconds=60, tip_seconds=540 / (0.3 * tool_count))
    instance = api.CalendarInstance(breaks=daily_breaks(), day_count=day_count, now=22 * 60, crew=crew)
    for number in range(tool_count):
        life = draw.randint(260, 600)
        instance.tools.add(id=f"R{number}", life=life, remaining_life=draw.randint(160, life), cost=draw.choice([2, 5]))
    return instance


def calendars():
    """The tool calendar in 5 s, by the thesis's rule and by the default"""
    header("Plant", "Thesis's cost", "Rule's cost", "Breaks it overworks", "Ours", "Bound", "Status", "Seconds")
    plants = {name: example.request().instance for name, example in PROBLEM.rpcs["ToolCalendar"].examples.items()}
    plants |= {"60 tips, 72 breaks": busy_plant(60, 6), "500 tips, 96 breaks": busy_plant(500, 8)}
    with Client() as client:
        for name, instance in plants.items():
            request = api.ToolCalendarRequest(instance=instance, method=api.CALENDAR_METHOD_LATEST)
            rule = client.call(PROBLEM, "tool-calendar", request)
            request = api.ToolCalendarRequest(instance=instance, options={"time_limit": {"seconds": 5}})
            ours, took = timed(client.call, PROBLEM, "tool-calendar", request)
            overworked = sum(each.work_seconds > 60 * (each.end - each.start) + 1e-6 for each in rule.breaks)
            figures = round(ours.cost, 2), tables.bound_of(ours), status_of(ours), took
            row(name, 594.36 if name == "plant" else "", round(rule.cost, 2), overworked, *figures)


def large():
    """Large synthetic lines: profit"""
    lines = {}
    with Client() as client:
        for scale, count in ((10, 150), (50, 750)):
            wish = api.GenerateRequest(
                model_level="LEVEL_HIGH", profit_level="LEVEL_HIGH", scale=scale, operation_count=count
            )
            instance = client.call(PROBLEM, "generate", wish).instance
            lines[f"{len(instance.operations):,} operations"] = api.SolveRequest(instance=instance)
    tables.methods(PROBLEM, 10, ("algorithm1",), lines)
    print()
    tables.large(PROBLEM, lines)


if __name__ == "__main__":
    harness.run_groups(__doc__, examples, synthetic, methods, calendars, large)
