"""What must not change an answer: the order of rows, a unit, the time origin, or a column of notes."""

import copy
import csv
import math
import random

import pytest

from plantopt import read_request, units, write_request
from plantopt.problems import PROBLEMS
from plantopt.tables.field_docs import doc_of
from plantopt.tables.layout import layout_of
from tests.contract.cases import cases_of
from tests.contract.messages import shuffled, values

# Enough to reach the optimum of every problem's smallest typical request.
STEPS = {"step_limit": 60, "time_limit": 200}
OTHER_UNITS = {"time": "h", "length": "in", "mass": "lb", "force": "kN", "pressure": "MPa", "area": "cm²"}


@pytest.fixture(scope="module")
def best(client):
    """The first objective of a problem's typical request."""
    known = {}

    def of(problem):
        if problem.name not in known:
            known[problem.name] = first_objective(client, problem, cases_of(problem.name).typical(0))
        return known[problem.name]

    return of


def first_objective(client, problem, request):
    result = client.solve(problem, request, **STEPS)
    assert result.feasible and not result.partial
    return values(result.solutions[0])[0]


def numbers(message):
    """(holder, field) for each float in it that is set, at any depth."""
    for field, value in message.ListFields():
        if field.message_type:
            for part in value if field.is_repeated else [value]:
                yield from numbers(part)
        elif field.type == field.TYPE_DOUBLE:
            yield message, field


def change(holder, field, function):
    if field.is_repeated:
        getattr(holder, field.name)[:] = map(function, getattr(holder, field.name))
    else:
        setattr(holder, field.name, function(getattr(holder, field.name)))


def power(unit, quantity):
    """Of a quantity in a unit such as "money per unit and length"."""
    above, _, below = unit.partition(" per ")
    return (quantity in above.split()) * (2 if above.endswith("squared") else 1) - (quantity in below.split())


@pytest.mark.parametrize("seed", [1, 2])
def test_the_order_of_rows_changes_no_answer(client, problem, cases, best, seed):
    request = cases.typical(0)
    request.instance.CopyFrom(shuffled(request.instance, random.Random(seed)))
    assert request != cases.typical(0)
    assert first_objective(client, problem, request) == pytest.approx(best(problem), rel=1e-7)


# A problem, a quantity whose unit its user chooses, and that quantity's power in the first objective.
FREE_UNITS = [
    ("bulk-port", "money", 0),
    ("distributed-layout", "money", 1),
    ("distributed-layout", "length", 0),
    ("distributed-layout", "time", 0),
    ("distributed-scheduling", "money", 0),
    ("distributed-scheduling", "length", 0),
    ("facility-layout", "money", 1),
    ("facility-layout", "length", 0),
    ("inventory", "money", 1),
    ("robotic-line", "money", 1),
]


@pytest.mark.parametrize("factor", [1e-3, 1e3])
@pytest.mark.parametrize(("name", "quantity", "exponent"), FREE_UNITS)
def test_the_unit_of_a_quantity_changes_no_answer(client, best, name, quantity, exponent, factor):
    problem, request = PROBLEMS[name], cases_of(name).typical(0)
    if name == "facility-layout":
        # This default is a cost, so it must be converted too.
        request.instance.products[0].handling_cost = 1
    for holder, field in list(numbers(request)):
        scale = factor ** power(doc_of(field).unit, quantity)
        change(holder, field, lambda value, scale=scale: value * scale)
    assert request != cases_of(name).typical(0)
    assert first_objective(client, problem, request) == pytest.approx(best(problem) * factor**exponent, rel=1e-6)


def edit_tables(problem, request, folder, edit):
    """Writes the request as CSV files, and calls edit(table, rows) on each plain table."""
    write_request(problem, folder, request)
    for table in layout_of(request.DESCRIPTOR, problem.forms).tables:
        if (path := folder / f"{table.name}.csv").exists():
            rows = list(csv.reader(path.read_text("utf-8-sig").splitlines(keepends=True)))
            edit(table, rows)
            with path.open("w", encoding="utf-8", newline="") as file:
                csv.writer(file).writerows(rows)
    return read_request(problem, folder)


def test_a_column_of_notes_changes_no_answer(client, problem, cases, best, tmp_path):
    draw = random.Random(0)

    def add_notes(_table, rows):
        place = draw.randint(1, len(rows[0]))
        for number, row in enumerate(rows):
            row.insert(place, draw.choice(["ask Kim", "", "new, since May", "see drawing 7"]) if number else "Notes")

    loaded = edit_tables(problem, cases.typical(0), tmp_path / "noted", add_notes)
    assert first_objective(client, problem, loaded) == pytest.approx(best(problem), rel=1e-9)


@pytest.mark.parametrize("name", ["bulk-port", "carport", "dimensional-accuracy", "robotic-line", "turret-punch"])
def test_a_unit_in_a_header_changes_no_number(name, tmp_path):
    """For the problems whose columns have fixed units."""
    problem, request, converted = PROBLEMS[name], cases_of(name).typical(0), []

    def convert(table, rows):
        for column in table.columns:
            other = OTHER_UNITS.get(units.family_of(column.doc.unit))
            if other and column.name in rows[0] and not column.moment and not column.is_list:
                place, ratio = rows[0].index(column.name), units.ratio(other, column.doc.unit)
                rows[0][place] += f" ({other})"
                for row in (row for row in rows[1:] if row[place]):
                    row[place] = f"{float(row[place]) / ratio:.15e}"
                converted.append(column.name)

    loaded = edit_tables(problem, request, tmp_path / "converted", convert).message
    ours, expected = (
        [value for holder, field in numbers(each) if (value := getattr(holder, field.name))]
        for each in (loaded, request)
    )
    assert converted and len(ours) == len(expected)
    assert all(a == b or math.isclose(a, b, rel_tol=1e-12) for a, b in zip(ours, expected, strict=True))


@pytest.mark.parametrize("days", [-7, -1, -400])
@pytest.mark.parametrize(("name", "example"), [("distributed-scheduling", "replan"), ("bulk-port", "terminal")])
def test_a_shift_of_the_origin_changes_no_date(client, name, example, days, tmp_path):
    """The same dates under another origin: yesterday's plan is as feasible and as good as it was."""
    problem, request = PROBLEMS[name], PROBLEMS[name].examples[example].request()
    solved = client.solve(problem, request, step_limit=4, time_limit=200)
    moved = copy.deepcopy(request)
    write_request(problem, tmp_path / "request", request)
    moved.instance.time_origin.seconds += days * 86_400
    write_request(problem, tmp_path / "moved", moved)
    origin = [line for line in (tmp_path / "moved/settings.csv").read_text().splitlines() if "time_origin" in line]
    lines = (tmp_path / "request/settings.csv").read_text().splitlines()
    (tmp_path / "request/settings.csv").write_text("\n".join([x for x in lines if "time_origin" not in x] + origin))
    loaded = read_request(problem, tmp_path / "request")
    assert loaded.message.instance.time_origin == moved.instance.time_origin and loaded.message != moved
    judged = client.evaluate(problem, loaded, solved.plan)
    # A makespan counts from the origin.
    expected = {key: value - days * 1440 * (key == "makespan") for key, value in solved.objectives.items()}
    assert judged.feasible and judged.objectives == pytest.approx(expected)
