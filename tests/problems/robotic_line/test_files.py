"""The .alb and .IN2 readers."""

import json

import pytest

from plantopt import InvalidInputError
from plantopt.cli.main import main
from plantopt.problems.robotic_line.salbp import read_alb, read_in2

ALB = """<number of tasks>
3
<cycle time>
10
<order strength>
0,667
<task times>
1 6
2 5
3 4.5
<precedence relations>
1,2
2,3
<end>"""
IN2 = "3\n6\n5\n4.5\n1,2\n2,3\n-1,-1\n"


def test_both_formats_give_the_same_line():
    instance = read_alb(ALB)
    assert [(row.id, row.spot_count + row.time_seconds) for row in instance.operations] == [
        ("1", 6),
        ("2", 5),
        ("3", 4.5),
    ]
    assert [(row.before_operation_id, row.after_operation_id) for row in instance.precedences] == [
        ("1", "2"),
        ("2", "3"),
    ]
    assert [(row.id, row.cost) for row in instance.stations] == [("1", 1), ("2", 1), ("3", 1)]
    untidy = "\ufeff" + ALB.upper().replace("\n", " \r\n\r\n").replace("1 6", "1\t6") + "\r\n\x1a"
    in2 = [read_in2(IN2, 10), read_in2(f"# cycle time: 10\n{IN2}more"), read_in2(IN2.removesuffix("-1,-1\n"), 10)]
    assert [read_alb(untidy), *in2] == [instance] * 4 and instance.cycle_seconds == 10


@pytest.mark.parametrize(
    ("reader", "text", "line", "cause"),
    [
        (read_alb, ALB.removesuffix("2,3\n<end>"), 12, "no <end>"),
        (read_alb, ALB.replace("2 5\n", ""), 9, "task 2 of 3 has no time"),
        (read_alb, ALB.replace("2 5", "1 5"), 9, "already"),
        (read_alb, ALB.replace("2 5", "2 -5"), 9, "the time of task 2"),
        (read_alb, ALB.replace("2,3", "2,4"), 13, "from 1 to 3"),
        (read_alb, ALB.replace("<end>", "<linked tasks>\n1,2\n<end>"), 14, "not supported"),
        (read_alb, ALB.replace("\n3\n", "\n999999999\n"), 2, "from 1 to 5,000"),
        (read_alb, IN2, 1, "starts with a section"),
        (read_in2, "", 1, "empty"),
        (read_in2, "3\n6\n5\n", 3, "ends before the time of task 3"),
        (read_in2, IN2.replace("4.5\n", ""), 4, "precedences begin before"),
        (read_in2, IN2.replace("2,3", "2"), 6, "two task numbers"),
    ],
)
def test_a_fault_names_its_line(reader, text, line, cause):
    with pytest.raises(InvalidInputError) as refusal:
        reader(text)
    (error,) = refusal.value.errors
    assert error.place == f"line {line}" and cause in error.message


def test_the_command_line_sets_the_cycle_of_an_in2_file(server, tmp_path, capsys):
    (tmp_path / "SMALL.IN2").write_text(IN2)
    words = ["solve", "robotic-line", str(tmp_path / "SMALL.IN2"), "--server", server.address, "--json", "--quiet"]
    assert main(words) == 2 and "instance.cycle_seconds" in capsys.readouterr().err
    assert main([*words, "--set", "instance.cycle_seconds=10"]) == 0
    rows = json.loads(capsys.readouterr().out)["solutions"][0]["plan"]["assignments"]
    assert rows == [{"model_id": "1", "operation_id": task, "station_id": at} for task, at in ("11", "22", "32")]
