"""How notices and a partial plan are shown."""

import json
import re

import grpc
import openpyxl
import pytest
from google.protobuf import json_format

from plantopt import Client, Result, ServerError
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.jobs.v1 import jobs_pb2 as jobs
from plantopt.cli.main import main
from plantopt.client.jobs import Jobs
from plantopt.notices import add_notices, critical, note, warning
from plantopt.problems.distributed_scheduling import PROBLEM
from plantopt.report.listings import plan_grids
from tests.client.shops import fail, final, reply, two_jobs
from tests.client.tables.samples import folder


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def noted():
    response = final(6)
    of_plan = [critical("buckling", "It buckles."), *(warning("w", f"Warning {n}.") for n in range(12))]
    add_notices(response.solutions[0].assessment, of_plan)
    add_notices(response.summary, of_plan)
    return Result(PROBLEM, two_jobs(), response, None, tuple(note("unit", f"Note {n}.") for n in range(15)))


def partial(response):
    response.solutions[0].assessment.left_out_ids.append("C")
    response.summary.bound, response.summary.gap = 6, 0
    return response


def test_the_text_cuts_only_the_notes_and_has_a_critical_notice_by_the_verdict(noted):
    text = str(noted)
    assert "keeps every rule.\nCRITICAL: It buckles.\n" in text
    assert text.index("Warning 11.") < text.index("Notes\n  Note 0.")
    assert "Note 10." not in text and "and 5 more" in text


def test_the_page_shows_each_severity(noted, tmp_path):
    noted.write_report("page.html")
    page = (tmp_path / "page.html").read_text()
    assert re.search(r'"verdict bad">\s*<strong>[^<]*</strong><p class="critical">CRITICAL: It buckles.', page)
    assert page.index("<h2>Warnings") < page.index("Warning 11.") < page.index("<h2>Notes") < page.index("Note 14.")


def test_the_workbooks_summary_shows_each_notice_once_with_its_severity(noted):
    noted.write("answer.xlsx")
    rows = [row[:2] for row in openpyxl.load_workbook("answer.xlsx")["summary"].values]
    assert [name for name, text in rows if text in ("It buckles.", "Warning 0.", "Note 0.")] == [
        "critical",
        "warning",
        "note",
    ]


def test_json_holds_the_readers_notices_too(scripted, capsys):
    scripted.script = [[final(6)]]
    shop = folder(operations="job_id,id,capability,unit_time (h)\nJ1,10,saw,1\n")
    assert main(["solve", PROBLEM.name, shop, "--json", "--quiet", "--server", scripted.address]) == 0
    out, err = capsys.readouterr()
    (notice,) = json.loads(out)["summary"]["notices"]
    assert (notice["code"], notice["severity"]) == ("unit_converted", "SEVERITY_NOTE")
    assert err == f"note: {notice['message']}\n"


def test_a_partial_plan_claims_no_proof_and_no_saving_over_a_whole_one():
    text = str(
        Result(PROBLEM, two_jobs(), partial(reply(6, common.STOP_REASON_COMPLETED)), baseline=final(9).solutions[0])
    )
    assert "Partial: the plan leaves out C." in text and "not like for like" in text.replace("\n", " ")
    assert not re.search("proven|proof|Optimal|better", text)


def test_a_partial_plan_exits_with_1(scripted, tmp_path):
    (tmp_path / "shop.json").write_text(json_format.MessageToJson(two_jobs()))
    for command in (["solve", PROBLEM.name], ["call", PROBLEM.name, "solve", "--quiet"]):
        scripted.script = [[partial(final(6))]]
        assert main([*command, "shop.json", "--server", scripted.address]) == 1


def test_the_best_plan_of_a_broken_stream_is_partial_too(scripted):
    scripted.script = [[partial(reply(6)), fail(grpc.StatusCode.UNAVAILABLE)]]
    with Client(scripted.address) as client, pytest.raises(ServerError) as failure:
        client.solve(PROBLEM, two_jobs(), on_progress=lambda _: None)
    assert failure.value.best.summary.status == common.STATUS_PARTIAL


def test_a_watched_job_says_that_it_is_partial_and_exits_with_1(scripted, monkeypatch, capsys):
    response = partial(final(6))
    response.summary.status = common.STATUS_PARTIAL
    objective = response.solutions[0].assessment.objectives[0]
    job = jobs.Job(
        problem=PROBLEM.name, state=jobs.STATE_FINISHED, objective=objective, result_status=common.STATUS_PARTIAL
    )
    job.result.Pack(response)
    monkeypatch.setattr(Jobs, "watch", lambda *_: [job])
    assert main(["jobs", "watch", "1", "--server", scripted.address]) == 1
    assert "makespan 6 min (partial)" in capsys.readouterr().out


def test_a_due_date_that_is_a_whole_day_is_listed_as_that_day():
    request, response = two_jobs(), final(6)
    request.instance.time_origin.FromJsonString("2027-01-15T00:00:00Z")
    request.instance.jobs[0].due_time, request.instance.jobs[1].due_time = 24 * 60, 15 * 60
    for job in "AB":
        response.solutions[0].report.jobs.add(job_id=job, completion_time=24 * 60)
    (listed,) = (grid for grid in plan_grids(Result(PROBLEM, request, response)) if grid.title == "Jobs")
    assert sorted(row[1:3] for row in listed.rows) == [
        ["Fri 15 Jan", "Sat 16 Jan 00:00"],
        ["Fri 15 Jan 15:00", "Sat 16 Jan 00:00"],
    ]
