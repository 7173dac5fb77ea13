"""A newcomer's way from a blank template to a plan changed by hand."""

import pytest

from plantopt.cli.main import main
from plantopt.problems import PROBLEMS

SCHEDULING = "distributed-scheduling"


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_blank_template_has_every_sheet_of_an_example_and_no_rows(name, tmp_path):
    blank, filled = tmp_path / "blank", tmp_path / "filled"
    assert main(["example", name, "--out", str(blank)]) == 0
    assert main(["example", name, "--out", str(filled), next(iter(PROBLEMS[name].examples))]) == 0
    assert {path.name for path in blank.iterdir()} >= {path.name for path in filled.iterdir()}
    tables = [path for path in blank.iterdir() if path.stem not in ("settings", "guide")]
    assert max(len(path.read_text(encoding="utf-8").splitlines()) for path in tables) == 1


def test_a_blank_template_needs_a_file_of_tables(capsys):
    assert main(["example", SCHEDULING]) == 2
    assert "case1" in capsys.readouterr().err


def test_a_shop_is_typed_in_solved_changed_and_judged(server, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PLANTOPT_SERVER", server.address)
    main(["example", SCHEDULING, "--out", "shop"])
    (tmp_path / "shop/machines.csv").write_text("id,capabilities\nSaw,saw\n")
    (tmp_path / "shop/jobs.csv").write_text("id,batch_size\n1001,10\n")
    (tmp_path / "shop/operations.csv").write_text("job_id,id,capability,unit_time\n1001,10,saw,2\n")
    assert main(["solve", SCHEDULING, "shop", "--out", "solved"]) == 0
    assert "Warnings" not in capsys.readouterr().out

    assert main(["evaluate", SCHEDULING, "shop"]) == 2
    assert "--plan: is required, unless FILE is a solved" in capsys.readouterr().err
    (tmp_path / "solved/plan.csv").write_text("job_id,operation_id,machine_id,start,end\n1001,10,Saw,5,20\n")
    assert main(["evaluate", SCHEDULING, "solved"]) == 1
    assert "is given 15 min from its start to its end, but takes 20" in capsys.readouterr().out
