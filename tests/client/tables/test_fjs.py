"""FJSPLIB files and their quirks."""

from pathlib import Path

import pytest

from tests.client.tables.samples import fault, instance, read_fjs

CLEAN = "2 4 1.5\n2 2 3 5 1 0 1 3 7\n1 1 2 4\n"
PAIRS = [("1", "1", "3", 5), ("1", "1", "1", 0), ("1", "2", "3", 7), ("2", "1", "2", 4)]


def pairs(shop):
    return [(row.job_id, row.operation_id, row.machine_id, row.unit_time) for row in shop.alternatives]


def saved(text):
    Path("in.FJS").write_bytes(text.encode() if isinstance(text, str) else text)
    return "in.FJS"


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace(" 1.5", ""),
        CLEAN.replace("1.5", "1,5"),
        CLEAN.encode("utf-16"),
        "\ufeff2\t4\t9\r\n  2  2 3 5 1 0 1 3 7 \r\n1 1 2 4\r\n\r\n",
        "\n2 4\n2\n2 3 5 1 0\n1 3 7 1 1 2 4",
        "2 4\n2 2 2 5 0 0 1 2 7\n1 1 1 4\n",
    ],
)
def test_each_pair_is_an_alternative_whatever_the_layout(text):
    shop = instance(saved(text))
    assert pairs(shop) == PAIRS
    assert all(row.HasField("unit_time") for row in shop.alternatives), "a time of 0 is a time"
    assert [machine.id for machine in shop.machines] == ["1", "2", "3", "4"], "unused machines stay"
    assert [(row.job_id, row.id) for row in shop.operations] == [("1", "1"), ("1", "2"), ("2", "1")]


def test_the_guess_of_the_first_machine_can_be_overridden():
    assert [row[2] for row in pairs(read_fjs(CLEAN, first_machine=0))] == ["4", "2", "4", "3"]
    assert instance(saved("# first machine: 0\r\n" + CLEAN)) == read_fjs(CLEAN, first_machine=0)
    assert "machine 0 is not one of" in fault(saved("# first machine: 1\n1 2\n1 1 0 5\n"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1: the file is empty"),
        ("1 2 1 1 1 5\n", "line 1: the first line must hold"),
        ("999999999999 2\n1 1 1 5\n", "line 1: the header declares 999,999,999,999 jobs"),
        ("1 999999999999\n1 1 1 5\n", "line 1: the header declares 999,999,999,999 machines"),
        ("1 2\n999999999999 1 1 5\n", "line 2: the file ends before the machine count of job 1, operation 2"),
        ("1 2\n1 1 1 5\n1 1 1 5\n", "line 3: '1' follows the last of the header's 1 jobs"),
        ("1 2\n\n1 1 3 5\n", "line 3: machine 3 is not one of the header's 2 machines, numbered 1 to 2"),
        ("1 2\n1 2 0 5 2 5\n", "line 2: machine 2 is not one of the header's 2 machines, numbered 0 to 1"),
        ("1 2\n1 2 1 5 1 6\n", "line 2: job 1, operation 1 lists machine 1 twice"),
        ("1 2\n1 0\n", "line 2: the machine count of job 1, operation 1 is 0"),
        ("1 2\n1 1 1 -5\n", "line 2: a time of job 1, operation 1 must be a number, 0 or more, not '-5'"),
    ],
)
def test_an_error_names_the_line(text, message):
    assert fault(saved(text)).startswith(f"in.FJS, {message}")


@pytest.mark.parametrize(("name", "sizes"), [("Mk01", (10, 6, 55)), ("Mk06", (10, 15, 150)), ("Mk10", (20, 15, 240))])
def test_public_files_have_their_published_sizes(data_folder, name, sizes):
    shop = instance(data_folder / "distributed-scheduling" / "fjsp" / f"{name}.fjs")
    assert (len(shop.jobs), len(shop.machines), len(shop.operations)) == sizes
