"""Each RPC beyond the standard four is declared, answers its examples, and goes through files."""

import json

from google.protobuf import json_format, message_factory

from plantopt import Answer, read_request, read_rpc_request, use_answer, write_request
from plantopt.cli.main import main
from plantopt.tables import to_json

STANDARD = {"Solve", "StreamSolve", "Evaluate", "Score"}


def test_every_other_rpc_is_declared_with_a_purpose_and_an_example(problem):
    assert {method.name for method in problem.service.methods} - STANDARD == set(problem.rpcs)
    for name, rpc in problem.rpcs.items():
        assert rpc.purpose and problem.examples_of(name)


def test_their_examples_survive_a_workbook(problem, tmp_path):
    for rpc in problem.rpcs:
        for example in problem.examples_of(rpc).values():
            write_request(problem, tmp_path / "request.xlsx", example.request())
            loaded = read_rpc_request(problem, rpc, tmp_path / "request.xlsx")
            assert (loaded.message, loaded.warnings) == (example.request(), [])


def test_the_command_line_reaches_them_with_files_in_and_out(problem, server, client, tmp_path, capsys):
    for rpc, declared in problem.rpcs.items():
        name, example = next(iter(problem.examples_of(rpc).items()))
        (folder := tmp_path / rpc).mkdir()
        given, saved, page = (str(folder / file) for file in ("request.xlsx", "answer.json", "answer.html"))
        assert main(["example", problem.name, name, "--rpc", problem.rpc_name(rpc), "--out", given]) == 0
        words = ["call", problem.name, problem.rpc_name(rpc), given, "--server", server.address]
        assert main([*words, "--out", saved, "--report", page]) == 0

        response = parsed(problem, rpc, folder / "answer.json")
        if declared.builds_request:
            # What was saved is a request, without the rest of the response.
            saved_instance, response = response.instance, client.call(problem, rpc, example.request())
            assert response.instance == saved_instance
        answer = Answer(problem, rpc, example.request(), response)
        assert answer.sentences and capsys.readouterr().out.strip() == str(answer)
        assert ("<img" in (folder / "answer.html").read_text(encoding="utf-8")) == bool(declared.picture)
        assert any(table.rows for table in answer.tables().values())
        answer.write(folder / "answer.xlsx")
        if declared.builds_request:
            assert read_request(problem, folder / "answer.xlsx").message.instance == response.instance
        else:
            assert read_rpc_request(problem, rpc, folder / "answer.xlsx").message == example.request()

        request = problem.solve_request()
        for source, target in declared.feeds.items():
            use_answer(problem, request, saved)
            put = json.loads(to_json(request))
            for step in target.split("."):
                put = put[step]
            assert put == json.loads(to_json(response))[source]


def parsed(problem, rpc, path):
    kind = message_factory.GetMessageClass(problem.rpc(rpc).output_type)
    return json_format.Parse(path.read_text(encoding="utf-8"), kind())
