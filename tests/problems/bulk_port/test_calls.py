"""Score, Compare and Simulate over a real channel; the files; and the picture."""

import math

import numpy as np
import pytest

from plantopt import Answer, Client, InvalidInputError, read_request
from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.problems.bulk_port import PROBLEM
from plantopt.problems.bulk_port.dbap import read_dbap
from plantopt.problems.bulk_port.paper import paper_instance
from tests.contract.messages import values
from tests.problems.bulk_port.ports import plan, port, random_genomes, random_port

PATIENT = {"time_limit": {"seconds": 200}}
DBAP = "2\r\n2\r\n0 5\r\n1 2\r\n30 99999\r\n20 25\r\n600 500\r\n90 80\r\n1 3\r\n"


@pytest.fixture(scope="module")
def client(server):
    with Client(server.address) as connected:
        yield connected


@pytest.mark.parametrize("seed", range(3))
def test_the_kernel_agrees_with_the_checker_where_limits_bind_and_the_tides_run_out(client, seed):
    instance = random_port(seed, 7, 3)
    del instance.tides[12:]
    instance.pins.add(vessel_id="V2", berth_id="B1", start_minutes=95)
    request = api.SolveRequest(instance=instance, goal={"objective": api.OBJECTIVE_MAKESPAN, "max_move_count": 4})
    genomes = random_genomes(request, np.random.default_rng(seed), 60)
    scores, verdicts = client.score(PROBLEM, request, genomes), client.evaluate(PROBLEM, request, population=genomes)
    np.testing.assert_allclose(scores.objectives, [values(each) for each in verdicts.solutions])
    assert list(scores.violations == 0) == [each.assessment.feasible for each in verdicts.solutions]


def test_a_genome_that_names_a_vessel_twice_is_refused(client):
    request = api.SolveRequest(instance=port({"A": {"N": 30}, "B": {"N": 20}}))
    with pytest.raises(InvalidInputError, match="names vessel 1 2 times"):
        client.score(PROBLEM, request, np.array([[0, 1, 0, 0], [1, 1, 0, 0]]))


def test_compare_gives_each_objective_its_optimum(client):
    response = client.call(PROBLEM, "Compare", api.CompareRequest(instance=paper_instance(), options=PATIENT))
    columns = ("total_service", "weighted_service", "weighted_waiting", "makespan")
    found = [getattr(row, f"{name}_minutes") for row, name in zip(response.comparisons, columns, strict=True)]
    assert found == pytest.approx([13_704, 77_241.8, 23_924.3, 2664])
    assert {row.status for row in response.comparisons} == {common.STATUS_OPTIMAL} and len(response.visits) == 4 * 14
    impossible = api.CompareRequest(instance=paper_instance(), goal={"max_makespan_minutes": 100}, options=PATIENT)
    assert client.call(PROBLEM, "Compare", impossible).conflicts
    assert "Longest wait (min)" in str(Answer(PROBLEM, "Compare", impossible, response))


def test_simulated_delays_have_their_closed_form(client):
    # B waits as long as A is late: 40 on average, over 60 with chance e^-1.5, and within 40 ln 10 nine times in ten.
    instance = port({"A": {"N": 30}, "B": {"N": 20}}, {"B": {"arrival_minutes": 30, "max_wait_minutes": 60}})
    delays = [{"vessel_id": "A", "mean_delay_minutes": 40}]
    request = api.SimulateRequest(instance=instance, plan=plan(("A", "N"), ("B", "N")), delays=delays, options=PATIENT)
    response = client.call(PROBLEM, "Simulate", request)
    service, (a, b) = response.outcomes[0], response.vessels
    assert (response.scenario_count, service.on_time, a.mean_waiting_minutes) == (10_000, 50, 0)
    assert (service.mean, b.mean_waiting_minutes) == pytest.approx((90, 40), abs=1.5)
    assert service.standard_error == pytest.approx(40 / 100, rel=0.1)
    assert service.p90 == pytest.approx(50 + 40 * math.log(10), abs=4)
    assert response.broken_share == b.broken_share == pytest.approx(math.exp(-60.5 / 40), abs=0.015)
    assert client.call(PROBLEM, "Simulate", request) == response


def test_simulate_refuses_a_plan_that_it_cannot_replay(client):
    instance = port({"A": {"N": 30}, "B": {"S": 20}})
    request = api.SimulateRequest(instance=instance, plan=plan(("A", "S")))
    with pytest.raises(InvalidInputError) as refusal:
        client.call(PROBLEM, "Simulate", request)
    assert [each.path for each in refusal.value.errors] == ["plan.visits", "plan.visits[0].berth_id"]


def test_when_every_vessel_has_started_score_and_simulate_give_the_facts(client):
    instance = port({"A": {"N": 30}}, pins=[{"vessel_id": "A", "berth_id": "N", "start_minutes": 4}], now_minutes=9)
    scores = client.score(PROBLEM, api.SolveRequest(instance=instance), np.zeros((2, 0), np.int32))
    assert scores.objectives[:, 0].tolist() == [34, 34]
    request = api.SimulateRequest(instance=instance, plan=plan(("A", "N")), mean_delay_minutes=9, options=PATIENT)
    assert client.call(PROBLEM, "Simulate", request).outcomes[0].mean == 34


def test_a_dbap_file_is_read_by_vessel():
    vessels = {
        "1": {"latest_departure_minutes": 90, "weight": 1},
        "2": {"arrival_minutes": 5, "latest_departure_minutes": 80, "weight": 3},
    }
    berths = {
        "1": {"free_from_minutes": 1, "closing_minutes": 600},
        "2": {"free_from_minutes": 2, "closing_minutes": 500},
    }
    assert read_dbap(DBAP) == port({"1": {"1": 30}, "2": {"1": 20, "2": 25}}, vessels, berths)


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        ("", "line 1", "must begin with"),
        (DBAP.replace("20 25", "20 x"), "line 6", "not 'x'"),
        (DBAP[:22], "line 5", "ends after 2 of its 4 handling times"),
        (DBAP + "7", "line 9", "3 numbers follow"),
        (DBAP.replace("30 9", "99999 9"), "line 5", "vessel 1 is allowed at no berth"),
    ],
)
def test_a_bad_dbap_file_is_refused_with_its_line(text, place, words):
    with pytest.raises(InvalidInputError, match=words) as refusal:
        read_dbap(text)
    assert refusal.value.errors[0].place == place


def test_a_planner_gives_dates_and_their_own_headers(tmp_path):
    (tmp_path / "settings.csv").write_text("setting,value\ntime_origin,2027-03-01 00:00\ntime_zone,Australia/Perth\n")
    (tmp_path / "berths.csv").write_text("Berth,Depth (m),Rate (t/h),Free from\nN,15,4000,2027-02-28 23:00\n")
    (tmp_path / "vessels.csv").write_text(
        "Ship,ETA,Draught,Tonnes,Laytime (h)\nAurora,02.03.2027 06:30,12.5,60000,36\n"
    )
    instance = read_request(PROBLEM, tmp_path).message.instance
    assert instance.berths[0] == api.Berth(id="N", depth_m=15, rate_t_per_h=4000, free_from_minutes=-60)
    assert instance.vessels[0] == api.Vessel(
        id="Aurora", arrival_minutes=1830, draft_m=12.5, cargo_t=60_000, laytime_minutes=2160
    )


def test_the_picture_has_a_bar_for_each_stay_and_a_line_for_each_wait(client):
    instance = port(
        {"A": {"N": 30}, "B": {"N": 20}}, {"A": {"cargo": "coal"}, "B": {"cargo": "ore", "arrival_minutes": 8}}
    )
    (axes,) = client.evaluate(PROBLEM, api.SolveRequest(instance=instance), plan(("A", "N"), ("B", "N"))).figure().axes
    bars = [patch for patch in axes.patches if patch.get_label() == "Handling"]
    assert [list(bar.get_path().get_extents().intervalx) for bar in bars] == [[0, 30], [30, 50]]
    assert bars[0].get_facecolor() != bars[1].get_facecolor()
    assert [list(line[:2, 0]) for line in axes.collections[0].get_segments()] == [[8, 30]]
