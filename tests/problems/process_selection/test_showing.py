"""The sentences, the picture, and a case base as a shop would type it."""

from plantopt import read_plan, read_request
from plantopt.api.process_selection.v1 import process_selection_pb2 as api
from plantopt.problem import Scene
from plantopt.problems.process_selection import PROBLEM
from plantopt.report.picture import figure_of
from plantopt.report.style import FAULT
from plantopt_kernels.problems.process_selection.definition import PROBLEM as SERVED
from tests.problems.process_selection.shops import plan, shop


def scene_of(instance, *cases, is_today=False):
    solution = SERVED.check(SERVED.read(instance, api.Goal()), plan(*cases))
    return Scene(instance, solution, [solution], solution if is_today else None)


def test_the_sentences_say_whether_the_choice_meets_the_query():
    instance = shop({"a X": {"x": 3}, "b Y": {"x": 6.5}}, {"x": {"high": 4}})
    instance.case_settings.add(case_id="a", name="feed", value="12")
    assert PROBLEM.describe(scene_of(instance, "a", is_today=True)) == [
        "For q, X (case a) meets every requirement.",
        "Change nothing: these are today's choices.",
        "Its settings were: feed 12.",
    ]
    assert PROBLEM.describe(scene_of(instance, "b")) == ["For q, Y (case b) misses x by 2.5."]
    instance.queries[0].material = "glass"
    assert PROBLEM.describe(scene_of(instance)) == ["No case fits q."]
    assert figure_of(PROBLEM, scene_of(instance)).axes[1].get_title("left") == "No case fits"


def test_the_picture_marks_what_is_unmet():
    instance = shop({"a X": {"x": 3, "y": 9}, "b Y": {"x": 1}}, {"x": {"high": 4}, "y": {"low": 1, "high": 5}})
    bands, bars = figure_of(PROBLEM, scene_of(instance, "a")).axes
    assert [label.get_text() for label in bands.get_yticklabels()] == ["x: ≤ 4", "y: 1 to 5"]
    assert [text.get_text() for text in bands.texts if text.get_color() == FAULT] == ["9"]
    assert [bar.get_width() for bar in bars.patches] == [0.8, 0.5]


def test_job_records_are_read_with_their_units_and_other_columns(tmp_path):
    sheets = {
        "attributes": "id,unit,better,measure\nTol,mm,lower,\ncut,,,symbolic\n",
        "cases": "Job,Process,Material,Feature,Tol (µm),Cut,Gas\nj1,LBM,steel,hole,20,dry,N2\nj2,EDM,steel,pit,,wet,\n",
        "queries": "id,material,shape\nq,steel,hole\n",
        "requirements": "query,attribute,max,text,hard\nq,Tol,0.05,,x\n,cut,,dry,\n",
    }
    (folder := tmp_path / "shop").mkdir()
    for name, text in sheets.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    (tmp_path / "mine.csv").write_text("query,case\nq,j1\n")
    request = read_request(PROBLEM, folder)
    assert read_plan(PROBLEM, tmp_path / "mine.csv", request).message == plan("j1")
    report = scene_of(request.message.instance, "j1").shown.report
    assert [row.text or round(row.value, 9) for row in report.matches] == [0.02, "dry"]
    assert [(row.name, row.value) for row in report.machine_settings] == [("Gas", "N2")]
