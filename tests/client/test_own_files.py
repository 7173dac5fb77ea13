"""No output harms a file of the user's, and plantopt's own unedited output can always be written again."""

import json
from pathlib import Path

import openpyxl
import pytest

from plantopt import InvalidInputError, Result, read_request, write_request
from plantopt.cli.main import main
from plantopt.problems import PROBLEMS
from plantopt.problems.distributed_scheduling import PROBLEM
from tests.client.shops import final, two_jobs

OUTPUTS = ["out", "out.xlsx", "out.json"]


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def solve(scripted):
    write_request(PROBLEM, "shop.json", two_jobs())

    def run(*words):
        scripted.script = [[final(6)]]
        return main(["solve", PROBLEM.name, "shop.json", "--server", scripted.address, *words])

    return run


def example(*words):
    return main(["example", PROBLEM.name, *words])


def everything():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def edit(name):
    """Changes one value, and keeps the form."""
    if name.endswith(".xlsx"):
        book = openpyxl.load_workbook(name)
        book["jobs"]["A2"] = "mine"
        book.save(name)
    else:
        path = Path(name if name.endswith(".json") else f"{name}/jobs.csv")
        path.write_bytes(path.read_bytes().replace(b"1", b"7", 1) + b"mine" * (path.suffix == ".csv"))


def assert_refused(run, capsys, named):
    before = everything()
    assert run() == 2
    error = capsys.readouterr().err
    assert named in error and "--overwrite" in error
    assert everything() == before


@pytest.mark.parametrize("name", ["jobs.csv", "Jobs.CSV"])
def test_an_example_leaves_the_users_tables_alone(name, capsys):
    Path("shop").mkdir()
    Path("shop", name).write_text("id\nmine\n")
    assert_refused(lambda: example("case1", "--out", "shop"), capsys, name)
    assert example("case1", "--out", "shop", "--overwrite") == 0
    assert read_request(PROBLEM, "shop").message == PROBLEM.examples["case1"].request()


@pytest.mark.parametrize("name", OUTPUTS)
def test_an_example_replaces_an_example_until_it_is_edited(name, capsys):
    assert example("job-shop", "--out", name) == example("case1", "--out", name) == 0
    assert read_request(PROBLEM, name).message == PROBLEM.examples["case1"].request()
    edit(name)
    assert_refused(lambda: example("case1", "--out", name), capsys, name)


@pytest.mark.parametrize("name", OUTPUTS)
def test_a_request_that_a_program_wrote_is_the_users(name, solve, capsys):
    write_request(PROBLEM, name, two_jobs("X"))
    write_request(PROBLEM, name, two_jobs())
    assert_refused(lambda: example("case1", "--out", name), capsys, name)
    assert_refused(lambda: solve("--out", name), capsys, name)


@pytest.mark.parametrize("name", OUTPUTS)
def test_a_solve_replaces_its_own_answer(name, solve):
    assert solve("--out", name) == solve("--out", name) == 0


@pytest.mark.parametrize("name", ["out", "out.xlsx"])
def test_an_edited_answer_is_refused_before_the_solve(name, solve, scripted, capsys):
    solve("--out", name)
    edit(name)
    assert_refused(lambda: solve("--out", name), capsys, name)
    assert scripted.calls == ["StreamSolve"]
    with pytest.raises(InvalidInputError):
        Result(PROBLEM, two_jobs(), final(6)).write(name)
    assert solve("--out", name, "--overwrite") == solve("--out", name) == 0


def test_a_table_that_this_answer_lacks_is_removed_only_if_it_is_ours(solve, capsys):
    solve("--out", "out")
    Path("out/notes.csv").write_text("mine")
    assert solve("--out", "out") == 0 and Path("out/notes.csv").read_text() == "mine"
    Path("out/violations.csv").write_text("mine")
    assert_refused(lambda: solve("--out", "out"), capsys, "violations.csv")


def test_another_problems_example_leaves_no_tables_behind():
    assert main(["example", "pfmea", "case", "--out", "out"]) == example("case1", "--out", "out") == 0
    assert not Path("out/modes.csv").exists()


def test_a_folders_record_cannot_reach_outside_it():
    example("case1", "--out", "out")
    Path("kept.csv").write_bytes(Path("out/jobs.csv").read_bytes())
    record = json.loads(Path("out/.plantopt").read_text())
    Path("out/.plantopt").write_text(json.dumps(record | {"../kept.csv": record["jobs.csv"]}))
    assert example("case1", "--out", "out") == 0 and Path("kept.csv").exists()


@pytest.mark.parametrize(("flag", "name"), [("--report", "a.html"), ("--picture", "a.svg"), ("--picture", "a.png")])
def test_a_page_or_picture_replaces_only_one_of_ours(flag, name, solve, capsys):
    Path(name).write_text("mine")
    assert_refused(lambda: solve(flag, name), capsys, name)
    assert solve(flag, name, "--overwrite") == solve(flag, name) == 0


def test_a_drawing_that_a_cad_program_saved_is_kept():
    problem = PROBLEMS["facility-layout"]
    result = Result(problem, problem.examples["hall"].request(), problem.solve_response(solutions=[{}]))
    result.write("hall.dxf")
    result.write("hall.dxf")
    Path("hall.dxf").write_bytes(Path("hall.dxf").read_bytes().replace(b"ezdxf", b"Ana"))
    with pytest.raises(InvalidInputError, match="would be lost"):
        result.write("hall.dxf")


def test_not_even_overwrite_replaces_the_input(solve, capsys):
    assert solve("--out", "shop.json", "--overwrite") == 2
    assert "overwrite the input" in capsys.readouterr().err


def test_protos_replace_only_their_own(capsys):
    assert main(["protos", "--out", "api"]) == main(["protos", "--out", "api"]) == 0
    Path("api/google/rpc/status.proto").write_text("mine")
    assert_refused(lambda: main(["protos", "--out", "api"]), capsys, "google/rpc/status.proto")
