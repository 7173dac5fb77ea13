"""robotic-line: the thesis's examples, twenty synthetic lines, every method, the calendar, lateness and size."""

import json
import random
import statistics
import time
from functools import partial

from benchmarks import harness
from benchmarks.harness import cold_server, header, objectives, row, status, status_of
from plantopt import Client
from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api
from plantopt.problems.robotic_line import PROBLEM
from plantopt.problems.robotic_line.thesis import daily_breaks, thesis_line
from tests.problems.robotic_line.lines import stored_line

FOLDER = harness.DATA / "robotic-line"
solve = partial(harness.solve, PROBLEM.name)


def profit(answer):
    return round(answer.objectives["profit"], 2) if answer.feasible else "none"


def by(client, method, instance, seconds=10):
    goal = api.Goal(method=f"METHOD_{method.upper().replace('-', '_')}")
    return client.solve(PROBLEM, api.SolveRequest(instance=instance, goal=goal), time_limit=seconds)


def examples():
    """The thesis's examples through `plantopt solve`: profit in 10 s"""
    header("Instance", "Thesis", "Algorithm 1", "Target", "Ours", "Status", "Seconds")
    for name, instance, published, target in [
        ("Example 1", thesis_line(1), "", 1_420_812.50),
        ("Example 2", thesis_line(2), "", 1_804_538.46),
        ("Example 3", thesis_line(3), "", 1_794_700),
        ("Example 3, fastest cycle 65 s", thesis_line(3, 65), 1_735_082, 1_735_082.61),
    ]:
        answers = [solve(api.SolveRequest(instance=instance), "--method", each) for each in ("algorithm1", "hybrid")]
        greedy, ours = (round(objectives(answer)["profit"], 2) for answer in answers)
        row(name, published, greedy, target, ours, status(answers[1]), round(harness.seconds(answers[1]), 1))


def synthetic():
    """Twenty synthetic lines by the thesis's design: profit in 10 s each"""
    header("Instance", "Algorithm 1", "Best known", "Ours", "Status", "Seconds")
    known, rows = json.loads((FOLDER / "solutions.json").read_text())["instances"], []
    with Client() as client:
        for name, entry in known.items():
            if entry["file"].startswith("generated"):
                greedy, ours = (
                    by(client, each, stored_line(FOLDER / entry["file"])) for each in ("algorithm1", "hybrid")
                )
                rows.append((profit(greedy), entry["best"]["profit"], profit(ours)))
                row(name, *rows[-1], status_of(ours), round(ours.seconds, 1))
    gain = statistics.mean(ours / greedy - 1 for greedy, _, ours in rows)
    row("Sum", *(round(sum(column), 2) for column in zip(*rows, strict=True)), f"mean gain {gain:.1%}", "")


def methods():
    """Each method in 5 s: profit"""
    lines = {"Example 3, 65 s": thesis_line(3, 65), "HH1": stored_line(FOLDER / "generated" / "HH1.json")}
    header("Method", *lines)
    with Client() as client:
        for method in ("algorithm1", "surrogate", "algorithm2", "nlmip", "nlmip-warm", "mip", "mip-warm", "hybrid"):
            row(method, *(profit(by(client, method, instance, 5)) for instance in lines.values()))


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
            request, began = (
                api.ToolCalendarRequest(instance=instance, options={"time_limit": {"seconds": 5}}),
                time.monotonic(),
            )
            ours = client.call(PROBLEM, "tool-calendar", request)
            overworked = sum(each.work_seconds > 60 * (each.end - each.start) + 1e-6 for each in rule.breaks)
            bound = ours.summary.bound if ours.summary.HasField("bound") else ""
            figures = round(ours.cost, 2), bound, status_of(ours), round(time.monotonic() - began, 2)
            row(name, 594.36 if name == "plant" else "", round(rule.cost, 2), overworked, *figures)


def large():
    """Large synthetic lines; each row on a new server, at first with an empty compile cache"""
    header(
        "Operations", "1 s limit, cold: reply (s)", "10 s limit: reply (s)", "Algorithm 1", "Ours", "Bound", "Peak MB"
    )
    for scale, operation_count in ((10, 150), (50, 750)):
        request = api.GenerateRequest(
            model_level="LEVEL_HIGH", profit_level="LEVEL_HIGH", scale=scale, operation_count=operation_count
        )
        with (
            cold_server("--warm-up", "off") as server,
            Client(server.address) as client,
        ):
            instance = client.call(PROBLEM, "generate", request).instance
            began = time.monotonic()
            is_feasible, cold = by(client, "hybrid", instance, 1).feasible, round(time.monotonic() - began, 2)
            # A run with a step limit waits for the compiles.
            client.solve(PROBLEM, api.SolveRequest(instance=instance), step_limit=4, time_limit=100)
            with harness.PeakMemory(server) as peak:
                greedy, began = by(client, "algorithm1", instance), time.monotonic()
                ours, warm = by(client, "hybrid", instance), round(time.monotonic() - began, 2)
        figures = (round(each) for each in (profit(greedy), profit(ours), ours.summary.bound))
        row(len(instance.operations), cold if is_feasible else "INFEASIBLE", warm, *figures, peak.megabytes)


if __name__ == "__main__":
    harness.run_groups(__doc__, examples, synthetic, methods, calendars, large)
