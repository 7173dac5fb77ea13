"""Every example of every problem can be read as text, as a picture and as a page."""

import html
import re
from xml.etree import ElementTree

import pytest

from plantopt import Client
from plantopt.problems import PROBLEMS
from plantopt.readable import number

CASES = [(name, example) for name, problem in PROBLEMS.items() for example in problem.examples]


def first_answer(client, problem, request, start):
    """In the shortest time that this machine needs for a plan."""
    results = (client.solve(problem, request, start=start, time_limit=seconds) for seconds in (0.5, 2, 8, 32))
    return next(result for result in results if result.solutions)


@pytest.mark.parametrize(("name", "example"), CASES)
def test_an_answer_is_shown_in_every_form(server, tmp_path, name, example):
    problem = PROBLEMS[name]
    request = problem.examples[example].request()
    with Client(server.address) as client:
        today = next(result for result in client.stream(problem, request) if result.feasible).plan
        solved = first_answer(client, problem, request, today)
        # Pages are slow to draw, and one of an Evaluate is enough for a problem.
        judged = [client.evaluate(problem, request, today)] if example == next(iter(problem.examples)) else []

    for result in (solved, *judged):
        first = result.solutions[0].assessment.objectives[0]
        result.write_report(tmp_path / "report.html")
        page = (tmp_path / "report.html").read_text(encoding="utf-8")
        assert number(first.value, first.unit) in str(result)
        assert number(first.value, first.unit) in html.unescape(page)
        assert ("Today's plan" in html.unescape(page)) == (result is solved)
        assert "<table" in page and "<script" not in page
        assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page))

    solved.write_picture(tmp_path / "plan.svg")
    assert ElementTree.parse(tmp_path / "plan.svg").findall(".//{http://www.w3.org/2000/svg}text")
