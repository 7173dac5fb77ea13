"""Every problem's messages are tables, and its examples survive every kind of file."""

import json
import shutil
import subprocess

import pytest

from plantopt import InvalidInputError, read_plan, read_request, use_answer, write_request
from plantopt.problems import PROBLEMS
from plantopt.tables import to_json
from plantopt.tables.layout import layout_of
from plantopt.tables.names import key

EVERY_PROBLEM = pytest.mark.parametrize("problem", PROBLEMS.values(), ids=list(PROBLEMS))
EVERY_EXAMPLE = pytest.mark.parametrize(
    ("problem", "example"),
    [
        pytest.param(problem, example, id=f"{problem.name}-{name}")
        for problem in PROBLEMS.values()
        for name, example in problem.examples.items()
    ],
)
EVERY_FORM = pytest.mark.parametrize("name", ["tables.xlsx", "tables"])


def quickly_solved(client, problem, request):
    return client.solve(problem, request, step_limit=1, time_limit=200)


def objectives(result):
    return {objective.name: objective.value for objective in result.response.solutions[0].assessment.objectives}


@EVERY_PROBLEM
def test_an_instance_and_a_plan_are_scalars_and_flat_rows(problem):
    for field in ("instance", "initial_plan"):
        layout = layout_of(problem.solve_request.DESCRIPTOR.fields_by_name[field].message_type, problem.forms)
        assert not layout.groups, "a row holds a table; give that table rows of its own, keyed by ids"


@EVERY_PROBLEM
def test_every_message_has_sheets_and_columns_with_distinct_names_and_a_meaning(problem):
    for kind in {kind for method in problem.service.methods for kind in (method.input_type, method.output_type)}:
        layout = layout_of(kind, problem.forms)
        # A response's scalars are never read back, and its two lists of warnings share a name on purpose.
        settings = layout.settings if kind.name.endswith("Request") else []
        for named in (layout.parts, settings, *(table.columns for table in layout.tables)):
            assert len({key(item.name) for item in named}) == len(named), kind.full_name
            assert all(item.doc.meaning for item in named), kind.full_name


@EVERY_EXAMPLE
@EVERY_FORM
def test_an_example_goes_from_json_to_tables_and_back_unchanged(problem, example, name, tmp_path):
    write_request(problem, tmp_path / "before.json", example.request())
    write_request(problem, tmp_path / name, read_request(problem, tmp_path / "before.json").message)
    loaded = read_request(problem, tmp_path / name)
    write_request(problem, tmp_path / "after.json", loaded.message)
    assert (loaded.message, loaded.warnings) == (example.request(), [])
    assert (tmp_path / "after.json").read_bytes() == (tmp_path / "before.json").read_bytes()


@EVERY_EXAMPLE
def test_a_solved_workbook_or_folder_can_be_passed_back_to_evaluate(problem, example, client, tmp_path):
    solved = quickly_solved(client, problem, example.request())
    for path in (tmp_path / "solved.xlsx", tmp_path / "solved"):
        solved.write(path)
        request = read_request(problem, path)
        judged = client.evaluate(problem, request, read_plan(problem, path, request))
        assert (request.message.instance, request.warnings) == (example.request().instance, [])
        assert judged.feasible == solved.feasible
        assert objectives(judged) == pytest.approx(objectives(solved))


@pytest.mark.parametrize("problem", [each for each in PROBLEMS.values() if each.plan_feeds], ids=lambda each: each.name)
def test_a_saved_plan_becomes_todays_so_that_keeping_it_moves_nothing(problem, cases, client, tmp_path):
    request = cases.typical(0)
    solved = quickly_solved(client, problem, request)
    solved.write(tmp_path / "plan.xlsx")
    for target in problem.plan_feeds.values():
        request.instance.ClearField(target.removeprefix("instance."))
    use_answer(problem, request, tmp_path / "plan.xlsx")
    for source, target in problem.plan_feeds.items():
        assert len(getattr(request.instance, target.removeprefix("instance."))) == len(getattr(solved.plan, source))
    assert not getattr(client.evaluate(problem, request, solved.plan).solutions[0].report, "moves", None)


@EVERY_PROBLEM
def test_a_servers_error_points_at_the_cell(problem, client, tmp_path):
    request = next(iter(problem.examples.values())).request()
    table = next(
        table
        for table in layout_of(request.DESCRIPTOR, problem.forms).tables
        if table.columns[0].name == "id" and len(table.path) == 2 and getattr(request.instance, table.path[1])
    )
    rows = getattr(request.instance, table.path[1])
    rows.append(rows[0])
    write_request(problem, tmp_path / "twice.xlsx", request)
    with pytest.raises(InvalidInputError) as refusal:
        quickly_solved(client, problem, read_request(problem, tmp_path / "twice.xlsx"))
    place = f"{tmp_path / 'twice.xlsx'}, sheet {table.name}, row {len(rows) + 1}, column A"
    assert place in [error.place for error in refusal.value.errors]


@pytest.fixture(scope="module")
def saved_again(tmp_path_factory):
    """A folder with every example's workbook, after LibreOffice has opened and saved it."""
    if not (soffice := shutil.which("soffice")):
        pytest.skip("needs LibreOffice (soffice); on Debian, the package libreoffice-calc")
    folder = tmp_path_factory.mktemp("libreoffice")
    for problem in PROBLEMS.values():
        for name, example in problem.examples.items():
            write_request(problem, folder / f"{problem.name}-{name}.xlsx", example.request())
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [soffice, profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "saved"]
    subprocess.run([*command, *folder.glob("*.xlsx")], check=True, capture_output=True, timeout=240)
    return folder / "saved"


@EVERY_PROBLEM
def test_a_workbook_that_libreoffice_saved_again_still_solves(problem, saved_again, client):
    for name, example in problem.examples.items():
        loaded = read_request(problem, saved_again / f"{problem.name}-{name}.xlsx")
        assert (rounded(loaded.message), loaded.warnings) == (rounded(example.request()), [])
    assert quickly_solved(client, problem, loaded).feasible


def rounded(message):
    """LibreOffice keeps 15 digits."""
    return json.loads(to_json(message), parse_float=lambda text: float(f"{float(text):.13g}"))
