"""bulk-port: the paper's port and swarm, parts of the public DBAP files, and large ports."""

import statistics

from benchmarks import harness, tables
from benchmarks.harness import header, row, warm_client
from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt.problems.bulk_port import PROBLEM
from plantopt.problems.bulk_port.dbap import read_dbap
from plantopt.problems.bulk_port.paper import paper_instance
from plantopt.problems.bulk_port.synthetic import synthetic_terminal

DBAP = harness.DATA / "bulk-port" / "dbap"


def request_for(instance, objective="total_service"):
    return api.SolveRequest(instance=instance, goal={"objective": f"OBJECTIVE_{objective.upper()}"})


def public_request(name, vessel_count=None, berth_count=None):
    whole = read_dbap((DBAP / f"{name}.txt").read_text())
    part = api.Instance(vessels=whole.vessels[:vessel_count], berths=whole.berths[:berth_count])
    vessels, berths = ({each.id for each in rows} for rows in (part.vessels, part.berths))
    part.handling_times.extend(
        each for each in whole.handling_times if each.vessel_id in vessels and each.berth_id in berths
    )
    return request_for(part)


def paper():
    """The paper's 14 vessels, in 1 s"""
    known = {
        "total_service": (13_747, 13_704),
        "weighted_service": (77_471.4, 77_241.8),
        "weighted_waiting": (23_924.3, 23_924.3),
        "makespan": ("2,664; 15,178", "2,664; 13,747"),
    }
    cases = {objective: (request_for(paper_instance(), objective), *values) for objective, values in known.items()}
    tables.targets(PROBLEM, 1, ("Paper", "Target"), cases, baseline="first-come")
    with warm_client() as client:
        front = client.solve(PROBLEM, request_for(paper_instance(), "front"), time_limit=1)
    print("\nThe front:", [[each.value for each in point.assessment.objectives] for point in front.solutions])


def middling():
    """24 to 60 vessels, in 60 s"""
    known = {"total_service": 33_608, "weighted_service": 185_553.1, "weighted_waiting": 98_308.3}
    cases = {
        f"Synthetic 24 x 6, {objective}": (request_for(paper_instance(extended=True), objective), target)
        for objective, target in known.items()
    }
    cases["f200x15-03, first 40 x 5"] = public_request("f200x15-03", 40, 5), 1339
    cases["f250x20-01, first 60 x 7"] = public_request("f250x20-01", 60, 7), 2520
    tables.targets(PROBLEM, 60, ("Target",), cases, baseline="first-come")


def swarm():
    """MPPSO on the paper's 14 vessels, total service, seeds 0 to 9"""
    header("Paper", "Best", "Median", "Worst", "Seeds at the optimum", "Median seconds")
    request = request_for(paper_instance())
    request.goal.method = api.METHOD_MPPSO
    with warm_client() as client:
        results = [client.solve(PROBLEM, request, seed=seed, time_limit=60) for seed in range(10)]
    found = [result.objectives["total_service"] for result in results]
    seconds = round(statistics.median(result.seconds for result in results), 2)
    row(13_747, min(found), statistics.median(found), max(found), found.count(13_704), seconds)


def large():
    """Large ports: total service"""
    tideless = synthetic_terminal(2000, 100)
    del tideless.tides[:]
    for berth in tideless.berths:
        berth.ClearField("approach_depth_m")
    ports = {
        "f250x20-01": public_request("f250x20-01"),
        "Synthetic tidal terminal, 250 x 20": request_for(synthetic_terminal(250, 20)),
        "The same without tides, 2,000 x 100": request_for(tideless),
    }
    tables.large(PROBLEM, ports)


if __name__ == "__main__":
    harness.run_groups(__doc__, paper, middling, swarm, large)
