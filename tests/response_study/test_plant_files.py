"""Synthetic studies as engineers keep them, with answers worked out by hand."""

import itertools
import json
from pathlib import Path

import pytest

from tests.response_study.commands import folder_of

MOST_Y = {"goal.objectives": "response_id,sense\ny,maximize\n"}
L9 = [(a, b, (a + b) % 3, (a + 2 * b) % 3) for a in range(3) for b in range(3)]


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def settings_of(answer):
    return [row.get("category") or row["value"] for row in answer["solutions"][0]["plan"]["levels"]]


def coefficients_of(answer):
    return [row["value"] for row in answer["physical_coefficients"]]


def test_a_limit_on_a_tiny_response_holds(run, tmp_path):
    trials = itertools.product((100, 150, 200), (1, 2, 3))
    tables = {
        "runs": table("speed,pitch,rate,leak", ((v, p, v * p / 10, f"{v / 50 - 2 + p:g}e-07") for v, p in trials)),
        "factors": "id,step\nspeed,25\npitch,0.5\n",
        "responses": "id,unit,form\nrate,,interaction\nleak,mbar l/s,linear\n",
        "goal.objectives": "response_id,sense\nrate,maximize\n",
        "goal.limits": "response_id,high\nleak,3e-7\n",
    }
    answer = run("solve", "machining", folder_of(tmp_path / "study", **tables), "--json")
    assert settings_of(answer) == [125, 2.5] and answer["summary"]["status"] == "STATUS_OPTIMAL"
    assert answer["solutions"][0]["assessment"]["objectives"][0]["value"] == pytest.approx(31.25)


@pytest.mark.parametrize(
    ("readings", "best"),
    [
        ([27.6, 31.9, 30.0, 36.5, 34.6, 36.4, 38.9, 41.0, 45.6], [3, 3, 2]),
        # The means of C are 34.3, 37.1 and 35.2. Leave-one-out error alone would choose a straight line.
        ([28.9, 30.6, 30.9, 37.1, 36.3, 33.7, 38.4, 40.2, 43.7], [3, 3, 2]),
        # The fourth column takes the last spare runs. Its means are 34.7, 38 and 35.
        ([27.0, 31.0, 33.0, 38.0, 34.0, 36.0, 38.0, 43.0, 43.0], [3, 3, 2, 2]),
    ],
)
def test_an_l9_gives_the_levels_with_the_best_means(run, tmp_path, readings, best):
    names = "ABCD"[: len(best)]
    rows = [[*(level + 1 for level in row[: len(best)]), y] for row, y in zip(L9, readings, strict=True)]
    sums = [[sum(row[-1] for row in rows if row[at] == level) for level in (1, 2, 3)] for at in range(len(best))]
    assert [1 + own.index(max(own)) for own in sums] == best
    factors = table("id,levels", ((name, "1|2|3") for name in names))
    tables = {"runs": table(",".join(names + "y"), rows), "factors": factors, "responses": "id\ny\n"}
    assert settings_of(run("solve", "machining", folder_of(tmp_path / "l9", **tables, **MOST_Y), "--json")) == best


def test_an_array_supports_its_best_combination_though_no_run_had_it(run, tmp_path):
    rows = [(*(x := [(1, 2, 10)[level] for level in row[:3]]), sum(x)) for row in L9]
    tables = {"runs": table("A,B,C,y", rows), "factors": "id\nA\nB\nC\n", "responses": "id\ny\n"}
    assert (10, 10, 10, 30) not in rows
    assert settings_of(run("solve", "machining", folder_of(tmp_path / "l9", **tables, **MOST_Y), "--json")) == [10] * 3


def test_four_listed_levels_each_get_their_own_effect(run, tmp_path):
    rows = [(a + 1, b + 1, (a ^ b) + 1, (0, 5, 0, 4)[a] + b - (a ^ b)) for a in range(4) for b in range(4)]
    tables = {"runs": table("A,B,C,y", rows), "factors": "id,levels\nA,1|2|3|4\nB,1|2|3|4\nC,1|2|3|4\n"}
    study = folder_of(tmp_path / "l16", responses="id\ny\n", **tables, **MOST_Y)
    assert settings_of(run("solve", "machining", study, "--json")) == [2, 4, 1]


ONE_FACTOR = {"factors": "id\nA\n", "responses": "id,form\ny,linear\n"}


@pytest.mark.parametrize("kind", ["PtType", "CenterPt"])
def test_the_blocks_of_a_minitab_worksheet_are_modelled(run, tmp_path, kind):
    # y = 1 + 2 A, and 10 more in the second block, which has the higher settings.
    runs = f"StdOrder,RunOrder,{kind},Blocks,A,y\n1,3,1,1,1,3\n2,1,1,1,2,5\n3,4,0,2,3,17\n4,2,1,2,4,19\n"
    answer = run("call", "machining", "fit", folder_of(tmp_path / "in", runs=runs, **ONE_FACTOR), "--json")
    assert coefficients_of(answer) == pytest.approx([6, 2])
    assert [row["run_id"] for row in answer["deviations"]] == ["3", "1", "4", "2"]


def test_a_block_that_is_written_only_on_its_first_run_is_refused(run, tmp_path):
    runs = "Block,A,y\nMon,1,3\n,2,5\nTue,3,17\n,4,19\n"
    printed = run("call", "machining", "fit", folder_of(tmp_path / "in", runs=runs, **ONE_FACTOR), status=2)
    assert "row 3, column A" in printed and "other runs have a block" in printed


@pytest.mark.parametrize("headers", ["y1,y2,y3", "y rep 1,y rep 2,y rep 3"])
def test_replicate_columns_are_replicates(run, tmp_path, headers):
    runs = f"A,{headers}\n1,2,3,4\n2,4,6,\n3,6,7,8\n"
    answer = run("call", "machining", "fit", folder_of(tmp_path / "in", runs=runs, **ONE_FACTOR), "--json")
    assert coefficients_of(answer) == pytest.approx([1, 2])
    assert (answer["fits"][0]["run_count"], answer["fits"][0]["pure_error_s"]) == (8, pytest.approx(1.2**0.5))


@pytest.mark.parametrize(
    ("changed", "pointer"),
    [
        ({"runs": "A,Replicates,y\n1,3,3\n2,1,5\n3,1,7\n"}, "a row of its own"),
        ({"responses": "id,USL\ny,6\n"}, "goal.limits"),
        ({"responses": "id,Goal\ny,maximize\n"}, "goal.objectives"),
        ({"factors": "id,Fixed at\nA,2\n"}, "pins"),
    ],
)
def test_a_rule_in_the_wrong_table_is_refused_with_a_pointer(run, tmp_path, changed, pointer):
    study = folder_of(tmp_path / "in", **{"runs": "A,y\n1,3\n2,5\n3,7\n", **ONE_FACTOR, **changed})
    assert pointer in run("call", "machining", "fit", study, status=2)


def test_a_saved_model_keeps_the_settings_within_its_trials(run, tmp_path):
    """The first release saved no ranges. Its model is held by leverage, which on a square allows a circle."""
    tables = {"factors": "id,low,high\nA,-9,9\nB,-9,9\n", "responses": "id,form\ny,linear\n", **MOST_Y}
    runs = "A,B,y\n-1,-1,7\n1,-1,13\n-1,1,7\n1,1,13\n"
    run("call", "machining", "fit", folder_of(tmp_path / "study", runs=runs, **tables), "--out", tmp_path / "new.json")
    line, old = folder_of(tmp_path / "line", **tables), Path(__file__).with_name("first_release_model.json")
    assert "tried_ranges" not in json.loads(old.read_text())["models"]
    for model, most in ((tmp_path / "new.json", 1), (old, 2**0.5)):
        answer = run("solve", "machining", line, "--use", model, "--json")
        assert settings_of(answer)[0] == pytest.approx(most)
        assert answer["solutions"][0]["report"]["predictions"][0]["value"] == pytest.approx(10 + 3 * most)
