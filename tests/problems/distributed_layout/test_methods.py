"""The methods against brute force, SciPy's MILP solver and the reference values."""

import itertools

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from plantopt import Client
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api
from plantopt.problems import PROBLEMS
from plantopt.problems.distributed_layout.qaplib import read_dat
from plantopt.problems.distributed_layout.thesis import thesis_layout
from plantopt_kernels.device.program import Shape, Work
from plantopt_kernels.problems.distributed_layout.check.rows import read_rows
from plantopt_kernels.problems.distributed_layout.definition import PROBLEM
from plantopt_kernels.problems.distributed_layout.exact.lots import sized
from plantopt_kernels.problems.distributed_layout.paper import psa, pure_genome
from plantopt_kernels.problems.distributed_layout.production.candidate import plan_of
from plantopt_kernels.problems.distributed_layout.production.greedy import greedy_candidates
from plantopt_kernels.problems.distributed_layout.production.layouts import random_layout
from plantopt_kernels.problems.distributed_layout.solve import exhaustive, model, moves, replanning
from plantopt_kernels.problems.distributed_layout.tables import data_of
from plantopt_kernels.search.metropolis import new_statistics
from plantopt_kernels.validation import InvalidInput
from tests.direct import bare_run, solve_directly
from tests.problems.distributed_layout import plants
from tests.problems.distributed_layout.cases import typical
from tests.problems.distributed_layout.plants import add_product, brute_force, line, plan, positions, random_plant
from tests.problems.distributed_layout.thesis_data import thesis_request

GOALS = [{}, {"static_layout": True}, {"max_move_count": 2}, {"forbid_inventory": True, "forbid_subcontracting": True}]


@pytest.fixture
def solve(resources):
    def solved(instance, method="hybrid", steps=60, **goal):
        request = api.SolveRequest(instance=instance, goal=goal)
        return solve_directly(resources, PROBLEM, request, method, step_limit=steps)

    return solved


@pytest.fixture(scope="module")
def evaluate(server):
    with Client(server.address) as client:

        def evaluated(request, *plans):
            request.options.time_limit.seconds = 200
            return client.evaluate(PROBLEMS[PROBLEM.name], request, *plans).solutions

        yield evaluated


def total(response):
    assert response.solutions[0].assessment.feasible
    return response.solutions[0].report.costs.total


@pytest.mark.parametrize(("seed", "goal"), list(enumerate(GOALS)))
def test_the_default_method_finds_the_optimum_and_proves_it_when_it_can_try_all(solve, monkeypatch, seed, goal):
    instance = random_plant(seed, 4, 5, 3, 2)
    optimum = pytest.approx(brute_force(instance, api.Goal(**goal)))
    proven = solve(instance, steps=400, **goal)
    assert (total(proven), proven.summary.status) == (optimum, common.STATUS_OPTIMAL)
    monkeypatch.setattr(exhaustive, "MOST_ON_DEVICE", 1)
    searched = solve(instance, steps=150, **goal)
    assert (total(searched), searched.summary.status) == (optimum, common.STATUS_FEASIBLE)
    assert 0 < searched.summary.bound < total(searched)


@pytest.mark.parametrize("goal", GOALS)
def test_the_annealing_keeps_the_checkers_count(goal):
    plant, random = PROBLEM.read(random_plant(1, 9, 12, 6, 4), api.Goal(**goal)), np.random.default_rng(0)
    space, step = model.LayoutSpace(plant, plant.layer_count), moves.ANNEALER.step.compile()
    chain, offsets = space.chain(random_layout(plant, random), random), []
    for _ in range(6):
        rows = [
            {"period": period, "machine_id": plant.machines.ids[machine], "location_id": plant.site.ids[location]}
            for (period, machine), location in zip(
                itertools.product(range(1, 5), range(9)), chain.at.flat, strict=False
            )
        ]
        solution = PROBLEM.check(plant, api.Plan(placements=rows))
        assert solution.assessment.feasible and chain.figures[model.MOVES] == len(solution.report.moves)
        offsets.append((solution.report.costs.total - chain.figures[model.COST], solution.report.costs.total))
        step(space.model, chain, new_statistics(), 2000, 300.0, 1.0)
    assert np.ptp(offsets, axis=0)[0] < 1e-6 < np.ptp(offsets, axis=0)[1]


def test_a_thesis_case_and_a_qaplib_file_reach_their_known_values(solve, data_folder):
    case3 = solve(thesis_request(3).instance, steps=200, static_layout=True, forbid_subcontracting=True)
    assert total(case3) == pytest.approx(367_135)
    nug12 = solve(read_dat((data_folder / "distributed-layout/qaplib/nug12.dat").read_text()), steps=4)
    # 493 is the published Gilmore-Lawler bound.
    assert (total(nug12), nug12.summary.bound) == (578, 493)


def limited_plant(seed, balance_factor):
    instance = random_plant(seed, 3, 3, 2, 2)
    instance.balance_factor = balance_factor
    for machine in instance.machines:
        machine.capacity = 55
    return instance


def scipy_production(instance, layout):
    """The least cost of production on a layout, with one size and one switch for each route."""
    costs, rows, loads = [], [], {}

    def variable(cost):
        costs.append(cost)
        return len(costs) - 1

    switches = []
    for product in instance.products:
        stock, steps = None, [row.capability for row in instance.operations if row.product_id == product.id]
        for period, (demand, where) in enumerate(zip(plants.demand_of(instance, product), layout, strict=True)):
            supply = {} if stock is None else {stock: 1}
            supply[stock := variable(product.holding_cost)] = -1
            supply[variable(product.subcontract_cost or 1e6)] = 1
            own = []
            for route, cost in plants.unit_costs(instance, product, where).items():
                size, switch = variable(cost), variable(product.setup_cost)
                supply[size] = 1
                own.append(switch)
                rows.append(({size: 1, switch: -100}, -np.inf, 0))
                for key in zip(route, steps, strict=True):
                    loads.setdefault((period, *key), []).append(size)
            need = demand - (0 if period else product.opening_stock)
            rows += [(supply, need, need), (dict.fromkeys(own, 1), 0, product.max_sublot_count)]
            switches += own
    for (period, machine, step), sizes in loads.items():
        peers = [other for key, other in loads.items() if (key[0], key[2]) == (period, step)]
        every = list(itertools.chain(*peers))
        rows.append(
            (
                {size: sizes.count(size) for size in sizes},
                0,
                next(m.capacity for m in instance.machines if m.id == machine),
            )
        )
        share = instance.balance_factor / len(peers)
        rows.append(({size: sizes.count(size) - share * every.count(size) for size in every}, 0, np.inf))
    matrix = [[row.get(column, 0) for column in range(len(costs))] for row, _, _ in rows]
    constraints = LinearConstraint(matrix, *np.transpose([row[1:] for row in rows]))
    return milp(
        costs, constraints=constraints, integrality=np.isin(range(len(costs)), switches), options={"mip_rel_gap": 0}
    ).fun


@pytest.mark.parametrize(("seed", "balance_factor"), [(2, 0), (3, 0.7)])
def test_under_capacity_and_balance_both_exact_methods_agree_with_scipy(solve, seed, balance_factor):
    instance = limited_plant(seed, balance_factor)
    layouts = plants.legal_layouts(instance, api.Goal())
    optimum = min(fixed + scipy_production(instance, layout) for layout, fixed in layouts)
    assert optimum > brute_force(instance, api.Goal()) + 1
    for method in ("hybrid", "milp"):
        solved = solve(instance, method, steps=10_000)
        assert (total(solved), solved.summary.status) == (pytest.approx(optimum), common.STATUS_OPTIMAL)
        assert method == "milp" or solved.solutions[0].report.production_status == common.STATUS_OPTIMAL


@pytest.mark.parametrize(("method", "steps"), [("milp", 10_000), ("psa", 10), ("lpsa", 30), ("lpga", 30)])
def test_each_method_of_the_thesis_finds_the_optimum_of_a_small_plant(solve, method, steps):
    instance = random_plant(6, 3, 4, 1, 2)
    optimum = brute_force(instance, api.Goal(static_layout=True))
    assert total(solve(instance, method, steps, static_layout=True)) == pytest.approx(optimum)


def test_the_big_m_model_minds_the_cap_on_moves_between_periods(solve):
    instance = random_plant(0, 3, 4, 2, 2)
    for cap in (1, 4):
        solved = solve(instance, "milp", 10_000, max_move_count=cap)
        assert total(solved) == pytest.approx(brute_force(instance, api.Goal(max_move_count=cap)))


@pytest.mark.parametrize(("balance_factor", "optimum"), [(0, 350_266.67), (0.8, 369_401)])
def test_evaluate_plans_production_under_limits(evaluate, balance_factor, optimum):
    (solution,) = evaluate(thesis_request(3, 1800, balance_factor), thesis_layout("DL5"))
    assert solution.assessment.feasible and solution.report.production_status == common.STATUS_OPTIMAL
    assert solution.report.costs.total == pytest.approx(optimum, abs=0.01)


def test_with_too_many_routes_to_list_production_is_still_balanced(evaluate):
    instance = line(dict.fromkeys("ABCD", "x"), balance_factor=1)
    add_product(instance, "P", "xxxxxx", [12], max_sublot_count=4)
    (solution,) = evaluate(api.SolveRequest(instance=instance), plan("Aa Bb Cc Dd"))
    # A quarter stays on each machine throughout, and is never hauled.
    assert solution.assessment.feasible and solution.report.costs.total == pytest.approx(0)


def test_score_measures_overload_and_imbalance_as_evaluate_does(server):
    request = typical(1)
    request.instance.balance_factor = 0.6
    for machine in request.instance.machines:
        machine.capacity = 3
    genomes = plants.random_genomes(request, np.random.default_rng(0), 40)
    with Client(server.address) as client:
        scores = client.score(PROBLEMS[PROBLEM.name], request, genomes)
        solutions = client.evaluate(PROBLEMS[PROBLEM.name], request, population=genomes).solutions
    assert {"capacity", "balance"} <= {row.rule for each in solutions for row in each.assessment.violations}
    assert scores.violations == pytest.approx(
        [sum(row.amount for row in each.assessment.violations) for each in solutions]
    )


def test_annealed_sublots_come_near_the_proven_optimum(resources):
    request = thesis_request(3, 1800, 0.8)
    plant, run = PROBLEM.read(request.instance, request.goal), bare_run(resources, step_limit=10**6)
    layout = read_rows(plant, thesis_layout("DL5")).layout
    steps = replanning.annealed_routes(plant, run, next(greedy_candidates(plant, layout)), 1, np.random.default_rng(0))
    with pytest.raises(StopIteration) as ended:
        while True:
            next(steps)
    production = sized(plant, layout, ended.value.value)
    assessment = PROBLEM.check(plant, plan_of(plant, layout, production)).assessment
    assert assessment.feasible and assessment.objectives[0].value == pytest.approx(369_401, rel=0.005)


def overloaded():
    """P cannot be split, and neither N nor O can take it whole."""
    instance = line({"M": "x", "N": "y", "O": "y", "Q": "z"}, 5)
    add_product(instance, "P", "xy", [10])
    add_product(instance, "R", "z", [5])
    for machine, capacity in zip(instance.machines, (50, 6, 6, 50), strict=True):
        machine.capacity = capacity
    return instance


def test_limits_that_conflict_are_narrowed_down(solve, evaluate):
    summary = solve(overloaded()).summary
    assert summary.status == common.STATUS_INFEASIBLE
    assert [(row.rule, *row.ids) for row in summary.conflicts] == [
        ("capacity", "N"),
        ("capacity", "O"),
        ("demand", "P"),
    ]
    (solution,) = evaluate(api.SolveRequest(instance=overloaded()), plan("Ma Nb Oc Qd"))
    assert solution.report.production_status == common.STATUS_INFEASIBLE
    assert [row.amount for row in solution.assessment.violations] == [pytest.approx(4)]


@pytest.mark.parametrize(
    ("instance", "goal", "expected"),
    [
        (line(dict.fromkeys("MNO", ""), 2), {}, ["locations", "M", "N", "O", "a", "b"]),
        (line(dict.fromkeys("MNO", ""), pins=positions("Mb Ob")), {}, ["pin", "M", "O", "b"]),
        (
            line(dict.fromkeys("MNO", ""), pins=positions("Na"), forbidden_locations=positions("Ob Oc")),
            {},
            ["locations", "N", "O", "a"],
        ),
        (
            line(dict.fromkeys("MN", ""), pins=positions("Mb"), current_placements=positions("Ma Nb")),
            {"max_move_count": 1},
            ["max_move_count", "M", "N"],
        ),
        (thesis_request(1, balance_factor=0.5).instance, {"forbid_subcontracting": True}, ["balance", "E1", "8"]),
    ],
)
def test_an_evident_conflict_names_its_items(solve, instance, goal, expected):
    summary = solve(instance, **goal).summary
    assert summary.status == common.STATUS_INFEASIBLE
    assert expected in [[conflict.rule, *conflict.ids] for conflict in summary.conflicts]


def test_the_big_m_model_refuses_a_large_plant(solve):
    with pytest.raises(InvalidInput, match="small plants"):
        solve(thesis_request(1).instance, "milp")


def test_the_lot_sizing_heuristic_on_table_4_1():
    instance = line({"M": "x"})
    add_product(instance, "P", "x", [100, 80, 20, 50, 150, 50, 200, 100], subcontract_cost=1)
    products = data_of(PROBLEM.read(instance, api.Goal())).products
    genes = pure_genome.Genes(*(np.zeros((*shape, 1), np.int32) for shape in pure_genome.gene_shapes(products)))
    genes.make[:, 0, 0] = genes.buy[:, 0, 0] = [1, 0, 0, 1, 0, 0, 0, 1]
    genes.ratio[:, 0, 0] = [100, 50, 800, 100, 700, 60, 300, 200]
    sizes, bought = pure_genome.lot_sizes(np, products, genes)
    # The thesis prints 360 and 90, from a wrong sum of the demands.
    assert sizes[:, :, 0, 0].sum(axis=1) == pytest.approx([180, 0, 0, 405, 0, 0, 0, 80])
    assert bought[:, 0, 0] == pytest.approx([0, 0, 20, 0, 0, 0, 45, 20])


@pytest.mark.usefixtures("resources")
def test_the_kernel_of_psa_agrees_with_the_checker_and_lowers_for_cuda():
    import jax

    random, kernel = np.random.default_rng(0), jax.jit(pure_genome.fitness)
    for goal in (GOALS[0], GOALS[3]):
        request = typical(1)
        request.instance.balance_factor = 0.3
        plant = PROBLEM.read(request.instance, api.Goal(**goal))
        data = data_of(plant)
        genomes = psa.initial_population(plant, data, [random_layout(plant, random) for _ in range(12)], random)
        for genome, cost, broken in zip(genomes, *map(np.asarray, kernel(data, genomes)), strict=True):
            candidate = psa.decoded(plant, data, genome)
            assessment = PROBLEM.check(plant, plan_of(plant, candidate.layout, candidate.production)).assessment
            assert {row.rule for row in assessment.violations} <= {"capacity", "balance"}
            expected = assessment.objectives[0].value, sum(row.amount for row in assessment.violations)
            assert (cost[0], broken) == pytest.approx(expected)
    work = Work(pure_genome.fitness, data, genomes, len(genomes), 0, 0)
    assert "callback" not in Shape.of(work).trace(4, for_gpu=True).lower(lowering_platforms=("cuda",)).as_text()
