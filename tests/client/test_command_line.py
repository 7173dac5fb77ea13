"""The installed command."""

import importlib.metadata
import json
import os
import pty
import re
import signal
import socket
import subprocess
import sys
import time

import grpc
import pytest
from google.protobuf import json_format

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as pb
from plantopt.problems.distributed_scheduling import PROBLEM
from tests.client.shops import UntilTheCallerLeaves, a_first, fail, final, overlapping, reply, two_jobs

SOLVE = ("solve", PROBLEM.name)
EVALUATE = ("evaluate", PROBLEM.name)


@pytest.fixture(autouse=True)
def files(tmp_path):
    for name, message in {"shop": two_jobs(), "today": a_first(), "clash": overlapping()}.items():
        (tmp_path / f"{name}.json").write_text(json_format.MessageToJson(message))


def test_help_loads_nothing_heavy():
    script = "import sys, atexit; atexit.register(lambda: print(*sys.modules)); import plantopt.cli.main as m; m.main()"
    done = subprocess.run([sys.executable, "-c", script, "--help"], capture_output=True, text=True, check=True)
    assert "evaluate" in done.stdout
    assert not {"grpc", "numpy", "matplotlib", "jax", "google.protobuf"} & set(done.stdout.split())


def test_the_version_is_the_packages(plantopt):
    assert plantopt("--version").stdout.split() == ["plantopt", importlib.metadata.version("plantopt")]


def test_problems_lists_the_examples(plantopt):
    listed = plantopt("problems").stdout.split()
    assert {"distributed-scheduling:", "case1", "case3-setups", "job-shop"} <= set(listed)


def test_an_example_is_a_solve_request(plantopt):
    request = json_format.Parse(plantopt("example", PROBLEM.name, "case1").stdout, pb.SolveRequest())
    assert len(request.instance.operations) == 86


@pytest.mark.parametrize(("command", "flag"), [("serve", "--metrics-port"), ("bench", "--help")])
def test_the_services_commands_get_their_own_arguments(plantopt, command, flag):
    done = plantopt(command, "--help")
    assert done.returncode == 0 and flag in done.stdout and command in done.stdout


def test_with_no_server_a_benchmark_file_is_solved_by_a_private_one(plantopt, tmp_path):
    (tmp_path / "two.fjs").write_text("2 2\n2 1 1 4 1 2 1\n2 1 1 1 1 2 4\n")
    (tmp_path / "random.py").write_text("raise SystemExit('the working folder is on the import path')")
    done = plantopt(*SOLVE, "two.fjs")
    assert done.returncode == 0, done.stderr
    assert re.search(r"Optimal.*\n.*makespan is 6 min", done.stdout)


def test_json_is_alone_on_stdout_with_its_zeros(plantopt, server):
    done = plantopt(*SOLVE, "--json", "shop.json", "--server", server.address, "--out", "answer.xlsx")
    answer = json.loads(done.stdout)
    assert (done.returncode, answer["summary"]["seed"], answer["solutions"][0]["report"]["makespan"]) == (0, 0, 6)
    again = plantopt(*EVALUATE, "answer.xlsx", "--plan", "answer.xlsx", "--server", server.address, "--json")
    assert (again.returncode, json.loads(again.stdout)["solutions"][0]["report"]["makespan"]) == (0, 6)


def test_a_start_plan_shows_the_saving(plantopt, server):
    done = plantopt(*SOLVE, "shop.json", "--start", "today.json", "--server", server.address)
    assert re.search(r"Makespan +6 min +9 min +3 min \(33\.3%\) better", done.stdout)


def test_a_plan_that_breaks_rules_exits_with_1(plantopt, server):
    done = plantopt(*EVALUATE, "shop.json", "--plan", "clash.json", "--server", server.address)
    assert done.returncode == 1 and "overlap" in done.stdout


def test_an_infeasible_request_exits_with_1_and_still_has_a_report(plantopt, server, tmp_path):
    outputs = ["--report", "page.html", "--picture", "plan.svg", "--out", "answer"]
    done = plantopt(*SOLVE, "shop.json", "--set", "goal.max_makespan=4", "--server", server.address, *outputs)
    assert done.returncode == 1 and "Infeasible" in done.stdout
    assert "cannot all hold" in (tmp_path / "page.html").read_text()


def test_validate_only_exits_with_0(plantopt, server):
    done = plantopt(*SOLVE, "shop.json", "--validate-only", "--server", server.address)
    assert done.returncode == 0 and "The request is valid" in done.stdout


def test_flags_override_the_request(plantopt, scripted):
    scripted.script = [[final(6)]]
    flags = "--time-limit 2.5 --seed 3 --method island-ga --step-limit 40 --target-gap 1% --max-solutions 7"
    settings = ["--set", "goal.objective=front", "--set", "goal.makespan_weight=0", "--set", "instance.name=a=b"]
    settings += ["--set", "goal.max_makespan=2027-01-12 06:00", "--set", "instance.time_zone="]
    done = plantopt(*SOLVE, "--example", "job-shop", *flags.split(), *settings, "--server", scripted.address)
    assert done.returncode == 0, done.stderr
    sent = pb.SolveRequest.FromString(scripted.last_request)
    options = sent.options
    assert (options.time_limit.ToMilliseconds(), options.seed, options.step_limit) == (2500, 3, 40)
    assert (options.target_gap, options.max_solution_count) == (0.01, 7)
    goal = pb.Goal(objective=pb.OBJECTIVE_FRONT, method=pb.METHOD_ISLAND_GA, makespan_weight=0, max_makespan=1440)
    assert (sent.goal, sent.instance.name, sent.instance.time_zone) == (goal, "a=b", "")


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("solve scheduling shop.json", "choose from"),
        ("solve distributed-scheduling", "either FILE or --example"),
        ("solve distributed-scheduling shop.json --example case1", "either FILE or --example"),
        ("solve distributed-scheduling --example case2", "did you mean case1"),
        ("solve distributed-scheduling missing.json", "missing.json"),
        ("solve distributed-scheduling shop.json --method magic", "--method"),
        ("solve distributed-scheduling shop.json --seed 1.5", "--seed"),
        ("solve distributed-scheduling shop.json --seed 99999999999", "--seed"),
        ("solve distributed-scheduling shop.json --time-limit nan", "--time-limit"),
        ("solve distributed-scheduling shop.json --time-limit 1e99", "--time-limit"),
        ("solve distributed-scheduling shop.json --set goal.objetive=front", "did you mean goal.objective"),
        ("solve distributed-scheduling shop.json --set instance.jobs[0].id=x", "change it in the file"),
        ("solve distributed-scheduling shop.json --set goal.objective", "FIELD=VALUE"),
        ("solve distributed-scheduling shop.json --out nowhere/a.json", "no folder"),
        ("solve distributed-scheduling shop.json --out a.pdf", "a.pdf"),
        ("solve distributed-scheduling shop.json --out ./shop.json", "overwrite the input"),
        ("solve distributed-scheduling shop.json --report nowhere/a.html", "no folder"),
        ("solve distributed-scheduling shop.json --report a.pdf", ".html"),
        ("solve distributed-scheduling shop.json --picture a.gif", ".svg or .png"),
        ("evaluate distributed-scheduling shop.json --plan shop.json", "holds no plan"),
    ],
)
def test_bad_input_exits_with_2_before_any_call(plantopt, scripted, tmp_path, words, said):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    done = plantopt(*words.split(), "--server", scripted.address)
    assert (done.returncode, done.stdout, scripted.calls) == (2, "", [])
    assert said in done.stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_servers_refusal_names_the_flag_or_the_file(plantopt, server):
    done = plantopt(*SOLVE, "shop.json", "--seed=-1", "--server", server.address)
    assert done.returncode == 2 and done.stderr.startswith("error: --seed (options.seed): ")


def test_a_server_that_is_not_there_exits_with_3(plantopt):
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        done = plantopt(*SOLVE, "shop.json", "--server", f"127.0.0.1:{held.getsockname()[1]}")
    assert done.returncode == 3 and "cannot be reached" in done.stderr


def test_a_server_that_goes_away_exits_with_3_and_loses_no_plan(plantopt, scripted, tmp_path):
    scripted.script = [[reply(9), fail(grpc.StatusCode.UNAVAILABLE)]]
    done = plantopt(*SOLVE, "shop.json", "--server", scripted.address, "--out", "best.json")
    assert done.returncode == 3
    assert len(json.loads((tmp_path / "best.json").read_text())["solutions"][0]["plan"]["operations"]) == 4


def test_a_file_that_cannot_be_written_after_all_costs_no_other(plantopt, scripted, tmp_path):
    (tmp_path / "gone").mkdir()
    scripted.script = [[lambda _: (tmp_path / "gone").rmdir(), final(6)]]
    done = plantopt(*SOLVE, "shop.json", "--server", scripted.address, "--out", "gone/a.json", "--picture", "a.svg")
    assert done.returncode == 2 and "6 min" in done.stdout and (tmp_path / "a.svg").exists()


def test_a_reader_who_leaves_costs_no_file(program, scripted, tmp_path):
    scripted.script = [[final(6)]]
    command = [program, *SOLVE, "shop.json", "--server", scripted.address, "--out", "a.json", "--picture", "a.svg"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        process.stdout.close()
    assert process.returncode == 0 and (tmp_path / "a.json").exists() and (tmp_path / "a.svg").exists()


def test_ctrl_c_keeps_the_best_plan(program, tmp_path):
    command = [program, *SOLVE, "--example", "job-shop", "--time-limit", "250", "--json", "--out", "best.json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=tmp_path, start_new_session=True, **pipes) as process:
        try:
            while (line := process.stderr.readline()) and "weighted tardiness" not in line:
                pass
            # A terminal sends it to the whole group, and people press it twice.
            os.killpg(process.pid, signal.SIGINT)
            out = process.stdout.read(1)
            os.killpg(process.pid, signal.SIGINT)
            out, err = out + process.stdout.read(), process.stderr.read()
            process.wait(60)
        finally:
            process.kill()
    answer = json.loads(out)
    assert (process.returncode, answer["summary"]["stop_reason"]) == (0, "STOP_REASON_INTERRUPTED")
    assert answer["solutions"][0]["assessment"]["feasible"] and "Traceback" not in err
    assert json.loads((tmp_path / "best.json").read_text()) == answer


def test_ctrl_c_before_any_plan_exits_with_130(program, scripted, tmp_path):
    command = [program, *SOLVE, "shop.json", "--server", scripted.address]
    scripted.script = [[lambda _: process.send_signal(signal.SIGINT), *UntilTheCallerLeaves().after()]]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        assert process.stderr.read() == "interrupted\n"
    assert process.returncode == 130


def _burst():
    return [*(reply(makespan) for makespan in range(90, 6, -1)), lambda _: time.sleep(1.5), final(6)]


def test_progress_in_a_log_is_a_few_plain_lines(plantopt, scripted):
    scripted.script = [_burst(), _burst()]
    log = plantopt(*SOLVE, "shop.json", "--server", scripted.address).stderr
    assert re.fullmatch(r"( *\d+\.\d s  makespan \d+ min\n){1,10}", log)
    assert plantopt(*SOLVE, "shop.json", "--server", scripted.address, "--quiet").stderr == ""


def test_progress_on_a_terminal_is_one_line_that_is_wiped(program, scripted, tmp_path):
    scripted.script = [_burst()]
    screen, terminal = pty.openpty()
    command = [program, *SOLVE, "shop.json", "--server", scripted.address]
    subprocess.run(command, cwd=tmp_path, stderr=terminal, env={**os.environ, "TERM": "xterm"}, check=True)
    shown = os.read(screen, 1 << 16).decode()
    os.close(screen)
    os.close(terminal)
    assert "makespan 7 min" in shown and "\n" not in shown and shown.endswith("\r\x1b[K")


def test_control_characters_in_ids_never_reach_the_terminal(plantopt, server, tmp_path):
    ids = {"a": "\x1b[2J\x07", "b": "B\r\nerror: forged", "saw": "\x9b31m\u202e", "mill": "銑"}
    request = two_jobs(**ids)
    request.instance.name = "\x1b]0;title\x07"
    (tmp_path / "odd.json").write_text(json_format.MessageToJson(request))
    (tmp_path / "plan.json").write_text(json_format.MessageToJson(overlapping(**ids)))
    runs = [
        (0, [*SOLVE, "odd.json"], {}),
        (0, [*SOLVE, "odd.json", "--json"], {}),
        (0, [*SOLVE, "odd.json"], {"PYTHONIOENCODING": "ascii"}),
        (1, [*EVALUATE, "odd.json", "--plan", "plan.json"], {}),
        (2, [*SOLVE, "\x1b[2J.json"], {}),
    ]
    for status, words, environment in runs:
        done = plantopt(*words, "--server", server.address, env={**os.environ, **environment})
        shown = done.stdout + done.stderr
        assert done.returncode == status, shown
        assert re.search(r"\\(x|u00)1b\[2J", shown) and not re.search("[\x1b\x07\x9b\u202e]|\nerror: forged", shown)


def test_call_takes_a_solve_requests_file_for_an_rpc_with_the_same_instance(plantopt, server):
    call = ("call", PROBLEM.name, "solve", "shop.json", "--server", server.address)
    assert json.loads(plantopt(*call, "--json").stdout)["solutions"][0]["report"]["makespan"] == 6
    for flags, said in [
        (("--plan", "today.json"), "Solve takes no plan"),
        (("--picture", "x.png"), "solve has no picture"),
    ]:
        done = plantopt(*call, *flags)
        assert (done.returncode, said in done.stderr) == (2, True)
