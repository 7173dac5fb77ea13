"""The three tables that the problems' pages share: results beside targets, the methods, and large instances.

The scoreboard compares with other solvers. These tables compare with a paper, or with the problem's simplest method.
"""

import copy

from benchmarks.harness import cold_client, header, row, status_of, timed, warm_client

_WARM_SECONDS = 10


def with_method(request, method):
    """A copy of the request. `method` is named as on the command line."""
    changed = copy.deepcopy(request)
    changed.goal.method = f"METHOD_{method.upper().replace('-', '_')}"
    return changed


def value_of(result):
    """Every objective of the recommended plan."""
    if not result.feasible:
        return "NO FEASIBLE PLAN"
    return "; ".join(f"{round(value, 4):,.10g}" for value in result.objectives.values())


def bound_of(result):
    return round(result.summary.bound, 2) if result.summary.HasField("bound") else "none"


def found_after(result):
    """The seconds until the run first held its final value."""
    progress = result.summary.progress
    return next((round(each.elapsed_seconds, 2) for each in progress if each.value == progress[-1].value), "")


def targets(problem, seconds, columns, cases, baseline=None):
    """`cases` maps a name to its request and a known value for each of `columns`. `baseline` is a method."""
    baselines = [baseline] if baseline else []
    header("Instance", *columns, *baselines, "Ours", "Bound", "Status", "Found after, s", "Seconds")
    with warm_client() as client:
        for name, (request, *known) in cases.items():
            simple = [value_of(client.solve(problem, with_method(request, method))) for method in baselines]
            result, took = timed(client.solve, problem, request, time_limit=seconds)
            row(name, *known, *simple, value_of(result), bound_of(result), status_of(result), found_after(result), took)


def methods(problem, seconds, names, requests):
    header("Instance", *names)
    with warm_client() as client:
        for name, request in requests.items():
            results = (client.solve(problem, with_method(request, method), time_limit=seconds) for method in names)
            row(name, *map(value_of, results))


def large(problem, requests):
    """Each request for 1 s on a server that has compiled nothing, and then for 10 s once that server is warm."""
    header("Instance", "Time limit", "Reply after", "First plan", "Ours", "Bound", "Status", "Peak MB, with workers")
    for name, request in requests.items():
        with cold_client() as client:
            _timed_row(client, problem, name, request, 1)
            client.server.ready()
            # A run with a step limit waits for the compiles that this size needs.
            client.solve(problem, request, step_limit=4, time_limit=100)
            _timed_row(client, problem, name, request, _WARM_SECONDS)


def _timed_row(client, problem, name, request, seconds):
    result, took, peak = client.measured(client.solve, problem, request, time_limit=seconds)
    first = result.summary.progress[0].value if result.summary.progress else ""
    row(name, seconds, took, first, value_of(result), bound_of(result), status_of(result), peak)
