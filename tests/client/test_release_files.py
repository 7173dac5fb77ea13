"""Files that release 0.1 wrote, from synthetic data, keep their meaning. They are never written again."""

from pathlib import Path

import pytest

from plantopt import Result, read_plan, read_request, use_answer
from plantopt.problems import PROBLEMS
from tests.client.shops import final, two_jobs

FILES = Path(__file__).with_name("release_0_1")
SHOP = PROBLEMS["distributed-scheduling"]
# The origin is 06:00 on 11 January, so the next two midnights are 18 and 42 hours on.
FIRST_MIDNIGHT, SECOND_MIDNIGHT = 18 * 60, 42 * 60


@pytest.mark.parametrize("name", ["solved.xlsx", "solved", "request.json"])
def test_a_due_time_that_was_written_as_midnight_stays_midnight(name):
    loaded = read_request(SHOP, FILES / name)
    shop = loaded.message.instance
    times = [(job.release_time, job.due_time) for job in shop.jobs]
    assert times == [(0, FIRST_MIDNIGHT), (FIRST_MIDNIGHT, SECOND_MIDNIGHT)]
    assert (shop.machines[0].id, loaded.warnings) == ("Säge", [])


@pytest.mark.parametrize("name", ["solved.xlsx", "solved", "solved.json"])
def test_so_does_the_end_of_an_operation(name):
    plan = read_plan(SHOP, FILES / name, read_request(SHOP, FILES / "request.json")).message
    times = [(row.start, row.end) for row in plan.operations]
    assert times == [(0, FIRST_MIDNIGHT), (FIRST_MIDNIGHT, FIRST_MIDNIGHT + 90)]


def test_a_fitted_model_predicts_what_it_did(client):
    """Its trials lay about the line wear = 2 + speed / 10."""
    problem = PROBLEMS["machining"]
    request = problem.solve_request(
        instance={"factors": [{"id": "speed", "low": 100, "high": 200}], "responses": [{"id": "wear"}]},
        goal={"objectives": [{"response_id": "wear", "sense": "SENSE_MINIMIZE"}]},
    )
    use_answer(problem, request, FILES / "model.json")
    plan = type(request.initial_plan)(levels=[{"factor_id": "speed", "value": 125}])
    assert client.evaluate(problem, request, plan).solutions[0].report.predictions[0].value == pytest.approx(14.5)


def test_a_workbook_that_it_wrote_is_replaced_as_before(tmp_path):
    (path := tmp_path / "solved.xlsx").write_bytes((FILES / "solved.xlsx").read_bytes())
    Result(SHOP, two_jobs(), final(6)).write(path)
    assert read_request(SHOP, path).message == two_jobs()
