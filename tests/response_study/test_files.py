"""A study from its first trial plan to a check on the line, through the command line."""

import csv

import pytest

from plantopt.api.machining.v1 import machining_pb2
from plantopt.problems.machining import PROBLEM
from plantopt.report.picture import picture_bytes
from plantopt.response_study.building import settings
from tests.response_study.commands import folder_of
from tests.response_study.studies import goal_of, of_formulas, untidy


def test_a_design_is_filled_in_fitted_stored_and_used_without_its_runs(run, tmp_path):
    tables = {"factors": "name,unit,min,max\nspeed,m/min,100,200\nfeed,mm,1,3\n", "responses": "name,unit\nforce,N\n"}
    bare, study = folder_of(tmp_path / "bare", **tables), tmp_path / "study"
    printed = run("call", "turning", "design", bare, "--out", study)
    assert printed.splitlines()[1].split() == ["Run", "speed", "feed"]
    trials = list(csv.DictReader((study / "runs.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert len(trials) == 13 and not any(row["force"] for row in trials)
    with (study / "runs.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, trials[0])
        writer.writeheader()
        writer.writerows(row | {"force": 3 * float(row["speed"]) ** 0.5 * float(row["feed"])} for row in trials)
    assert "force: power law" in run("call", "turning", "fit", study, "--out", tmp_path / "model.json")
    (tmp_path / "plan.csv").write_text("factor,value\nspeed,144\nfeed,2\n")
    answer = run(
        "evaluate", "turning", bare, "--use", tmp_path / "model.json", "--plan", tmp_path / "plan.csv", "--json"
    )
    assert answer["solutions"][0]["report"]["predictions"][0]["value"] == pytest.approx(72)


def test_a_table_of_trials_is_read_as_it_stands(run, tmp_path):
    trials = (
        "Trials of week 12;;;;;\nInsert;Speed (m/min);Block;Exclude;Ra [um];Life\n"
        "4325;100;Mo;;1,5;20\n4325;200;Mo;;2,5;\nP10;100;Mo;;2;25\nP10;200;Di;;3;15\n"
        "P10;900;Di;x;99;99\n4325;150;Di;;2;15\nP10;150;Mo;;2,5;20\n"
    )
    tables = {"factors": "id,categories\nspeed,\ninsert,4325|P10\n", "responses": "id,form\nRa,linear\nlife,linear\n"}
    study = folder_of(tmp_path / "study", runs=trials, **tables)
    answer = run("call", "machining", "fit", study, "--json")
    assert [fit["run_count"] for fit in answer["fits"]] == [6, 5]
    assert [row["value"] for row in answer["physical_coefficients"]] == pytest.approx([0.5, 0.01, 0.5, 30, -0.1, 5])
    (study / "runs.csv").write_text(trials.replace("P10;150", "P20;150"), encoding="utf-8")
    assert "runs.csv, row 9, column A" in run("call", "machining", "fit", study, status=2)


def test_a_table_of_trials_on_its_own_is_told_what_it_lacks(run, tmp_path):
    (tmp_path / "week12.csv").write_text("speed,Ra\n100,1.5\n200,2.5\n")
    assert "factors and responses must name its columns" in run(
        "call", "turning", "fit", tmp_path / "week12.csv", status=2
    )


def test_a_small_setting_keeps_its_digits_beside_a_large_one(run, tmp_path):
    (tmp_path / "plan.csv").write_text("factor,value\nspeed,439.9\nfeed,0.1045\ndepth,0.8\n")
    run(
        "evaluate",
        "turning",
        "--example",
        "productivity",
        "--plan",
        tmp_path / "plan.csv",
        "--report",
        tmp_path / "page.html",
    )
    assert ">0.1045</td>" in (tmp_path / "page.html").read_text(encoding="utf-8")


def awkward_requests():
    line = of_formulas({"x": (0, 2)}, {"$y$": {"x x": 1}})
    yield PROBLEM.solve_request(instance=line, goal=goal_of(("$y$", None, 3), **{"$y$": 1}))
    yield PROBLEM.solve_request(instance=line, goal=goal_of(("$y$", 9, None), **{"$y$": "max"}))
    flat = of_formulas({"grade": {"categories": "PQ"}}, {"y": {"": 1}}, current_levels=settings(grade="Q"))
    yield PROBLEM.solve_request(instance=flat, goal=goal_of(y="min"))
    three = untidy(machining_pb2, 5, "abc", "uv")
    three.goal.objectives.extend(goal_of(u=60).objectives)
    yield three


@pytest.mark.parametrize("request_", list(awkward_requests()), ids=["one-factor", "infeasible", "no-number", "mixed"])
def test_any_study_can_be_drawn_and_told(client, request_):
    solved = client.solve(PROBLEM, request_, step_limit=3, time_limit=200)
    drawn = picture_bytes(solved.figure(len(solved.solutions) - 1), ".svg").decode()
    assert request_.goal.objectives[0].response_id in drawn and "The settings are" in str(solved)
