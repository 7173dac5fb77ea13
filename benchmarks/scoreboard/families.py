"""What is on the scoreboard: each family's instances, its peer, and how an answer is valued."""

import csv
import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from benchmarks import (
    autoclave,
    bulk_port,
    carport,
    distributed_scheduling,
    facility_layout,
    response_study,
    turret_punch,
)
from benchmarks.harness import DATA
from benchmarks.kernels import compiled_scorer, encoding_of
from benchmarks.scoreboard import generated
from benchmarks.scoreboard.peers.autoclave import LOAD_WORTH_MINUTES
from plantopt import read_request
from plantopt.problems import PROBLEMS
from plantopt.problems.autoclave.examples import batch
from tests.problems.carport.frames import long_carport
from tests.problems.facility_layout.sites import random_site
from tests.problems.robotic_line.lines import stored_line
from tests.response_study.studies import random_genomes


@dataclass(frozen=True)
class Entry:
    name: str
    problem: str
    request: Callable
    best_known: float | None = None
    # Whether the best known is proven, or a published record that neither side has beaten. Both stop there.
    is_settled: bool = False
    paper: float | None = None

    def is_solved_by(self, value):
        decimals = len(str(self.best_known).partition(".")[2])
        return self.is_settled and value is not None and round(value, decimals) <= self.best_known


@dataclass(frozen=True)
class Family:
    name: str
    measure: str
    peer_title: str
    # As "module.function" under `peers`.
    peer: str
    entries: Callable
    # The one entry of the quick form, the kernel's trial and the ablation.
    sample: str
    # From a request and a result with a feasible first solution.
    value: Callable = lambda _request, result: abs(next(iter(result.objectives.values())))
    # Whether the peer uses all cores itself. Else it runs once on each, and the best counts.
    is_parallel: bool = False
    maximises: bool = False


def _table(path):
    return list(csv.DictReader((DATA / path).read_text().splitlines()))


def _file(problem, path):
    return lambda: read_request(PROBLEMS[problem], DATA / problem / path).message


def _made(problem, build, *arguments, **options):
    return lambda: PROBLEMS[problem].solve_request(instance=build(*arguments, **options))


def _schedules(problem="distributed-scheduling"):
    for row in _table(f"{problem}/fjsp/best_known.csv"):
        request = partial(distributed_scheduling.public_request, row["name"])
        yield Entry(row["name"], problem, request, int(row["best"]), True)
    yield Entry("synthetic 20 x 10, flexible", problem, _made(problem, generated.shop, 20, 10, 3))
    yield Entry("synthetic 15 x 15, fixed routes", problem, _made(problem, generated.shop, 15, 15, 1))


def _assignments(problem="distributed-layout"):
    for row in _table(f"{problem}/qaplib/best_known.csv"):
        request = _file(problem, f"qaplib/{row['name']}.dat")
        yield Entry(row["name"], problem, request, int(row["best"]), True)
    yield Entry("synthetic 40, uniform", problem, _made(problem, generated.assignment, 40, is_clustered=False))
    yield Entry("synthetic 80, clustered", problem, _made(problem, generated.assignment, 80, is_clustered=True))


def _turrets(problem="turret-punch"):
    for row in turret_punch.data("benchmarks")["instances"]:
        if ring := row.get("ring"):
            request = _made(problem, generated.ring, row["tools"], ring["stations"], row["flows"])
            yield Entry(f"{row['id']} on a ring", problem, request, ring["value"], True)
    yield Entry("synthetic 70", problem, _made(problem, generated.ring, 70, 70))


def _berths(problem="bulk-port"):
    for name, best in (("f200x15-01", 12_629), ("f200x15-03", 11_518), ("f250x20-01", 15_701)):
        yield Entry(name, problem, partial(bulk_port.public_request, name), best)
    yield Entry("synthetic 60 x 5", problem, _made(problem, generated.port, 60, 5))


def _balances(problem="robotic-line"):
    for row in _table(f"{problem}/salbp/optima.csv")[3:]:
        yield Entry(row["graph"], problem, _file(problem, f"salbp/{row['file']}"), int(row["optimal_stations"]), True)


def _lines(problem="robotic-line"):
    known = json.loads((DATA / problem / "solutions.json").read_text())["instances"]
    for name in ("example3_min65", "LH1", "HH1", "HH3"):
        request, paper = (
            _made(problem, stored_line, DATA / problem / known[name]["file"]),
            {"example3_min65": 1_735_082},
        )
        title = name if name in paper else f"synthetic {name}"
        yield Entry(title, problem, request, round(known[name]["best"]["profit"], 2), paper=paper.get(name))


def _loads(problem="autoclave"):
    def fastest():
        request = batch(1)
        request.goal.objective = "OBJECTIVE_HEAT_UP"
        return request

    least = LOAD_WORTH_MINUTES + autoclave.exact_front(1)[:, 0].min()
    yield Entry("synthetic batch1", problem, fastest, round(float(least), 2), True)
    yield Entry(
        "synthetic queue45", problem, PROBLEMS[problem].examples["queue45"].request, 3 * LOAD_WORTH_MINUTES + 329.69
    )
    yield Entry("synthetic queue of 30", problem, partial(autoclave.long_queue, 30))


def _load_minutes(_request, result):
    loads = result.solutions[0].report.loads
    return sum(LOAD_WORTH_MINUTES + load.heat_up_minutes for load in loads)


def _fronts():
    def framed():
        """Scaled by the span of seeded random settings."""
        request = response_study.synthetic(10, 4, 200, 3, seed=2)
        genomes = random_genomes(request, np.random.default_rng(0), 4096)
        objectives, _ = compiled_scorer(encoding_of("machining", request), 4096)(genomes)
        for aim, column in zip(request.goal.objectives, objectives.T, strict=False):
            aim.ideal, aim.nadir = column.min(), column.max()
        return request

    for name, paper in (("pam", 0.7628), ("edm", 0.7976), ("micro-edm", 0.6815)):
        yield Entry(name, "machining", PROBLEMS["machining"].examples[name].request, paper=paper)
    yield Entry("productivity", "turning", PROBLEMS["turning"].examples["productivity"].request)
    yield Entry("synthetic 10 x 3", "machining", framed)


def _floors(problem="facility-layout"):
    for name, best in (("O9", 236.1385), ("SC30", 3277.16), ("SC35", 3316.77)):
        yield Entry(name, problem, partial(facility_layout.public_request, name, True), best, name == "O9")
    yield Entry("synthetic 60", problem, _made(problem, random_site, 0, 60))


def _trusses(problem="carport"):
    for name, best in (("truss10", 2490.557), ("truss25", 219.926), ("truss72", 174.879)):
        yield Entry(name, problem, partial(carport.named, name), best, True)
    yield Entry("synthetic 6 bays", problem, partial(long_carport, 6, 6))


def _hypervolume(request, result):
    return response_study.volume(request, response_study.front_of(result))


_ALL = [
    Family("scheduling", "makespan", "PyJobShop", "scheduling.pyjobshop_runs", _schedules, "Mk10", is_parallel=True),
    Family("qaplib", "cost", "SciPy", "quadratic.scipy_restarts", _assignments, "sko100a"),
    Family("turret", "steps", "SciPy", "quadratic.scipy_restarts", _turrets, "sko56 on a ring"),
    Family("berths", "total service", "CP-SAT", "berths.cp_sat", _berths, "f200x15-03", is_parallel=True),
    Family("salbp", "stations", "CP-SAT", "lines.cp_sat", _balances, "Scholl", is_parallel=True),
    Family("lines", "profit", "CP-SAT", "lines.cp_sat", _lines, "synthetic HH3", is_parallel=True, maximises=True),
    Family(
        "autoclave",
        f"{LOAD_WORTH_MINUTES:,} for each load, plus the minutes of heat-up",
        "CP-SAT",
        "autoclave.cp_sat",
        _loads,
        "synthetic queue45",
        _load_minutes,
        is_parallel=True,
    ),
    Family("fronts", "hypervolume", "pymoo", "evolution.nsga2", _fronts, "edm", _hypervolume, maximises=True),
    Family("floors", "travel cost", "pymoo", "evolution.slicing_trees", _floors, "SC35"),
    Family("trusses", "kg", "pymoo", "evolution.integer_ga", _trusses, "synthetic 6 bays"),
]
FAMILIES = {family.name: family for family in _ALL}


def sample_of(family):
    return next(entry for entry in family.entries() if entry.name == family.sample)
