"""Synthetic requests that cost the most to read and check."""

import numpy as np

from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from tests.problems.autoclave.cells import UNITS, random_cell


def scaled(factor):
    instance = random_cell(0, 100 * factor, 10, factor, width=30 * factor)
    for number, part in enumerate(instance.parts):
        part.due_minutes, part.recipe_id = 20 * number, f"r{number % (3 * factor)}"
    return api.SolveRequest(instance=instance, goal={"guard": api.GUARD_WARN})


def _largest(piece_count=1000, rows=25, columns=4):
    room = {"max_pieces_per_area": 200, "max_pieces_per_row": 200, "max_piece_count": 200, "width": 1e5, "length": 1e5}
    return random_cell(0, piece_count, rows, columns, squares=True, **room)


def _history(count):
    random = np.random.default_rng(0)
    sizes, areas = random.uniform(10, 60, (count, 3)), random.integers(1, 101, count)
    return [
        api.Record(run_id=str(at // 20), area=area, weight=p, length=length, width=w, measured_minutes=area + p + noise)
        for at, (area, (p, length, w), noise) in enumerate(zip(areas, sizes, random.random(count), strict=True))
    ]


def _full_loads():
    """No full load keeps the spread, so the first plan has its pieces taken out one by one."""
    instance = _largest()
    instance.pins.extend(api.Pin(part_id=part.id, load=1) for part in instance.parts[:100])
    return api.SolveRequest(instance=instance, goal={"max_spread_minutes": 1, "statistic": api.STATISTIC_P90})


def _from_history():
    instance = _largest()
    instance.ClearField("model")
    instance.history.extend(_history(5000))
    return api.SolveRequest(instance=instance)


def unnumbered_rows(piece_count=1000, row_count=5000, plan_count=100):
    """No row keeps the pin of any piece."""
    instance = _largest(1)
    instance.parts[0].quantity = piece_count
    instance.pins.add(part_id="P0", area=1)
    rows = [api.Placement(part_id="P0", area=2 + at % 99, load=1 + at % 1000) for at in range(row_count)]
    return api.EvaluateRequest(instance=instance, plans=[api.Plan(placements=rows)] * plan_count)


def _fit():
    return api.FitRequest(history=_history(20_000), row_count=25, column_count=4, fold_count=20, **UNITS)


def _too_many_pieces():
    instance = _largest()
    for part in instance.parts:
        part.quantity = 1000
    return api.SolveRequest(instance=instance)


def _too_many_areas():
    instance = _largest()
    instance.autoclave.column_count = 5
    return api.SolveRequest(instance=instance)


def costliest():
    return {
        "Solve/full loads": _full_loads,
        "Solve/a model from history": _from_history,
        "Evaluate/unnumbered rows": unnumbered_rows,
        "Fit/the largest bed": _fit,
    }


def past_limits():
    return {
        "Solve/pieces": _too_many_pieces,
        "Solve/areas": _too_many_areas,
        "Solve/pieces for NSGA-II": lambda: api.SolveRequest(
            instance=_largest(73, 6, 3), goal={"method": api.METHOD_NSGA2, "objective": api.OBJECTIVE_FRONT}
        ),
    }
