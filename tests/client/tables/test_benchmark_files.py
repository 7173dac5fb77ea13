"""Benchmark files are known by their content. All these are synthetic."""

from pathlib import Path

import pytest

from plantopt import read_plan, read_request
from plantopt.problems import PROBLEMS
from tests.client.tables.samples import fault

SHOP = PROBLEMS["distributed-scheduling"]
# Job 1 takes 3 on machine 1, then 4 on machine 2. Job 2 takes 2 on machine 2, then 5 on machine 1.
ROUTES = [("1", "1", "1", 3), ("1", "2", "2", 4), ("2", "1", "2", 2), ("2", "2", "1", 5)]
SHOPS = {
    "fjs": "2 2 1\n2 1 1 3 1 2 4\n2 1 2 2 1 1 5\n",
    "fjs with two numbers in its header": "2\t2\r\n2 1 1 3 1 2 4\r\n2 1 2 2 1 1 5\r\n",
    "standard": "# instance two\n2 2\n0 3 1 4\n1 2 0 5\n",
    "standard from 1": "2\t2\n1\t3\t2\t4\n2\t2\t1\t5\n",
    "standard with ends": "2 2\n0 3 1 4 -1 -1\n1 2 0 5 -1 -1\n",
    "or-library": " ++++++\n\n instance two\n\n ++++++\n Made-up 2x2 instance\n 2 2\n 0 3 1 4\n 1 2 0 5\n ++++\n",
    "taillard": "Nb of jobs, Nb of Machines, Time seed, Machine seed, Upper bound, Lower bound\n"
    " 2 2 1234 5678 8 8\nTimes\n 3 4\n 2 5\nMachines\n 1 2\n 2 1\n",
    "bare taillard": "2 2\n3 4\n2 5\n1 2\n2 1\n",
}
QAP = "3\n\n0 1 2\n1 0 3\n2 3 0\n\n0 5 2\n5 0 1\n2 1 0\n"
ALB = "<number of tasks>\n3\n<cycle time>\n9\n<task times>\n1 4\n2 5\n3 2\n<precedence relations>\n1,2\n<end>\n"


def saved(name, text):
    Path(name).write_text(text)
    return name


@pytest.mark.parametrize("name", ["two.txt", "two", "two.fjs", "two.jss"])
@pytest.mark.parametrize("kind", SHOPS)
def test_a_job_shop_is_known_by_its_content(kind, name):
    rows = read_request(SHOP, saved(name, SHOPS[kind])).message.instance.alternatives
    assert [(row.job_id, row.operation_id, row.machine_id, row.unit_time) for row in rows] == ROUTES


@pytest.mark.parametrize("name", ["case.txt", "case"])
@pytest.mark.parametrize(
    ("problem", "text", "table", "ids"),
    [
        ("distributed-layout", QAP, "machines", "123"),
        ("robotic-line", ALB, "operations", "123"),
        ("robotic-line", "3\n4\n5\n2\n1,2\n2,3\n-1,-1\n", "operations", "123"),
        ("bulk-port", "2\n2\n0 5\n0 0\n3 4\n99999 2\n50 60\n40 45\n", "vessels", "12"),
    ],
)
def test_so_are_the_other_problems_files(problem, text, table, ids, name):
    instance = read_request(PROBLEMS[problem], saved(name, text)).message.instance
    assert [row.id for row in getattr(instance, table)] == list(ids)


def test_a_plan_as_txt_may_be_a_benchmarks_solution_or_a_table():
    layout = PROBLEMS["distributed-layout"]
    request = read_request(layout, saved("qap", QAP))
    for text in ("3 24\n1 2 3\n", "period\tmachine_id\tlocation_id\n1\t1\t1\n1\t2\t2\n1\t3\t3\n"):
        rows = read_plan(layout, saved("plan.txt", text), request).message.placements
        assert [(row.machine_id, row.location_id) for row in rows] == [("1", "1"), ("2", "2"), ("3", "3")]


def read(path):
    return read_request(SHOP, path)


def test_a_text_that_two_formats_fit_needs_its_suffix():
    # As .fjs: one operation, 3 on machine 1 or 4 on machine 2. As .jsp: 2 on machine 1, and so on.
    text = "2 3\n1 2 1 3 2 4\n1 2 1 3 2 4\n"
    assert "can be read as .fjs or as .jsp" in fault(saved("both.txt", text), read)
    assert len(read(saved("both.fjs", text)).message.instance.operations) == 2
    assert len(read(saved("both.jsp", text)).message.instance.operations) == 6


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.jsp", "2 2\n0 3 1 4\n1 2 7 5\n", "line 3: machine 7 is not one of"),
        ("a.jsp", "2 2\n0 3 1 4\n1 2\n", "line 3: a job's line must hold 2 pairs"),
        ("a.jsp", "2 2\n0 3 1 4\n1 2 0 x\n", "line 3: 'x' is not a number"),
        ("a.jsp", SHOPS["standard"] * 2, "a file holds one instance"),
        ("a.tai", "2 2\n3 4\n2 5\n1 2\n2 2\n", "line 5: a job must visit each machine once"),
    ],
)
def test_a_broken_file_names_its_line(name, text, cause):
    assert cause in fault(saved(name, text), read)


def test_a_broken_file_without_its_suffix_gets_each_formats_fault():
    with pytest.raises(Exception, match=r"(?s)as \.fjs: .*as \.jsp: machine 7 is not"):
        read(saved("a.txt", "2 2\n0 3 1 4\n1 2 7 5\n"))
