"""Every command and code sample of the manual runs."""

import json
import re
import shlex
import sys

import grpc
import pytest

from plantopt.api.distributed_scheduling.v1.distributed_scheduling_pb2_grpc import DistributedSchedulingServiceStub
from plantopt.cli.main import main
from plantopt.problems import PROBLEMS
from tests.deploy.programs import run
from tests.docs import own_files
from tests.docs.commands import Reader
from tests.docs.pages import PAGES, ROOT, blocks, worked_example
from tests.faults.faulty_server import Fault, faulty_server, request_for

_NUMBER = r"\d+(?:[,.]\d+)*"


def with_blocks(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize(("name", "page"), [pytest.param(page.stem, page, id=page.stem) for page in pages])


@with_blocks("sh")
def test_the_commands_of_a_page_run_in_their_order(server, name, page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    own_files.lay_out()
    reader, commands = Reader(server), blocks(page, "sh")
    if name == "response-study":
        design, *commands = commands[0].splitlines()
        reader.follow(design)
        own_files.fill_in_the_trials()
    for block in commands:
        reader.follow(block)
    for output in re.findall(r"--(?:out|report|picture) (\S+)", "\n".join(commands)):
        assert (tmp_path / output).exists()
    if name == "calling":
        assert "plantopt.api.jobs.v1.JobService" in reader.printed and "message SolveRequest" in reader.printed
        answer, _ = json.JSONDecoder().raw_decode(reader.printed[reader.printed.index("\n{") + 1 :])
        assert answer["solutions"][0]["assessment"]["feasible"] and "13,704" in reader.printed


@with_blocks("python")
def test_the_python_of_a_page_runs(server, name, page, tmp_path):
    code = "\n".join(blocks(page, "python")).replace("Client()", f"Client({server.address!r})")
    # A proof ends the README's search; the others would run to the clock.
    code = re.sub(r"time_limit=\d+", "time_limit=200" + ", step_limit=2" * (name != "README"), code)
    printed = run(sys.executable, "-c", code, cwd=tmp_path)
    if name == "README":
        assert "2140" in printed
    elif name == "python":
        assert "WO-4101 2027-01-" in printed and (tmp_path / "plan.html").exists()


def numbers_in(text):
    return [float(each.replace(",", "")) for each in re.findall(_NUMBER, text)]


def with_any_numbers(passage):
    """A pattern that also lets the lines break elsewhere."""
    return r"\s+".join(_NUMBER.join(map(re.escape, re.split(_NUMBER, word))) for word in passage.split())


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_worked_example_prints_what_its_page_shows(server, name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    command, shown = worked_example(name)
    assert main([*shlex.split(command)[1:], "--time-limit", "200", "--server", server.address]) == 0
    printed = capsys.readouterr().out
    # A search that is cut short repeats on one machine, but may take another path with another solver or CPU.
    tolerance = 0.1 if "--step-limit" in command else 0
    for passage in shown:
        assert (found := re.search(with_any_numbers(passage), printed)), passage
        assert numbers_in(found[0]) == pytest.approx(numbers_in(passage), rel=tolerance, abs=0)
    assert shown and (tmp_path / f"{name}.png").exists() and (ROOT / f"docs/pictures/{name}.png").exists()


def test_the_service_config_retries_a_full_queue():
    (config,) = blocks(ROOT / "docs/calling.md", "json")
    with (
        faulty_server("--max-solves", 1, "--max-queued", 0) as server,
        grpc.insecure_channel(server.address, [("grpc.service_config", config)]) as channel,
    ):
        stub = DistributedSchedulingServiceStub(channel)
        next(_holder := stub.StreamSolve(request_for(Fault.IDLES, 1.5)))
        assert stub.Solve(request_for(Fault.NONE)).solutions
        assert server.metric("plantopt_requests_total", code="RESOURCE_EXHAUSTED")
