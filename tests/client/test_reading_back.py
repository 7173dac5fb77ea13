"""Whatever plantopt writes, it reads back; and a user's own files reach their answer through the command."""

import json
from pathlib import Path

import pytest
from google.protobuf.message_factory import GetMessageClass

from plantopt import Answer, read_request, read_rpc_request, write_request
from plantopt.cli.main import main
from plantopt.problem import request_for
from plantopt.problems import PROBLEMS

FILES = Path(__file__).with_name("tables") / "files"


@pytest.mark.parametrize(
    ("problem", "rpc"),
    [pytest.param(one, rpc, id=f"{one.name}-{rpc}") for one in PROBLEMS.values() for rpc in one.rpcs],
)
def test_the_request_of_every_other_rpc_is_read_back_alone_and_from_its_answer(problem, rpc, tmp_path):
    request = min((example.request() for example in problem.examples_of(rpc).values()), key=lambda one: one.ByteSize())
    response = GetMessageClass(problem.rpc(rpc).output_type)()
    for name in ("request.json", "request", "request.xlsx"):
        write_request(problem, tmp_path / name, request)
        loaded = read_rpc_request(problem, rpc, tmp_path / name)
        assert (loaded.message, loaded.warnings) == (request, []), name
    for name in ("answer.json", "answer") * 2:
        Answer(problem, rpc, request, response).write(tmp_path / name)
    if problem.declared(rpc).builds_request:
        assert read_request(problem, tmp_path / "answer.json").message == request_for(problem.rpc("Solve"), response)
    else:
        assert read_rpc_request(problem, rpc, tmp_path / "answer").message == request


@pytest.fixture
def run(server, capsys):
    def run(*words):
        status = main([*map(str, words), "--server", server.address, "--json", "--quiet"])
        out, err = capsys.readouterr()
        return status, json.loads(out)["solutions"][0]["assessment"]["objectives"][0]["value"] if out else err

    return run


def test_a_folder_with_semicolons_and_line_breaks_in_its_texts_solves_again(run, tmp_path):
    mode = {"step": "E1", "failure": "burr", "severity": 6, "occurrence": 2, "detection": 5}
    modes = [mode | {"id": f"F{n}", "cause": "Tool worn; no check\nFixture loose; no check"} for n in range(20)]
    (tmp_path / "fmea.json").write_text(json.dumps({"instance": {"modes": modes}}))
    first = run("solve", "pfmea", tmp_path / "fmea.json", "--out", tmp_path / "out")
    assert first == run("solve", "pfmea", tmp_path / "out") == (0, 20 * 6 * 2 * 5)


def test_a_workbook_with_backslashes_in_its_package_is_solved(run):
    assert run("solve", "pfmea", FILES / "backslashes.xlsx") == (0, 284)


def test_a_negative_time_cell_is_refused(run):
    status, error = run("solve", "distributed-scheduling", FILES / "shop.xlsx")
    assert status == 2 and "row 4, column D" in error and "not -30" in error


def test_the_command_takes_an_encoding(run, tmp_path):
    (tmp_path / "fmea.csv").write_bytes("id;severity;occurrence;detection\nWałek;2;3;4\n".encode("cp852"))
    outputs = ("--out", tmp_path / "out")
    assert run("solve", "pfmea", tmp_path / "fmea.csv", "--encoding", "cp852", *outputs) == (0, 24)
    assert "Wałek" in (tmp_path / "out/modes.csv").read_text(encoding="utf-8")
