"""The quadratic-assignment search against brute force, on problems that use every feature."""

import itertools

import numpy as np
import pytest

from plantopt_kernels.device.hardware import open_hardware
from plantopt_kernels.runtime.executor import Caller
from plantopt_kernels.runtime.resources import Resources
from plantopt_kernels.runtime.run import Limits, Run
from plantopt_kernels.runtime.solution_pool import Ranking, SolutionPool
from plantopt_kernels.search import portfolio
from plantopt_kernels.search.quadratic.descent import descent, lower_bound
from plantopt_kernels.search.quadratic.groups import exchange
from plantopt_kernels.search.quadratic.memetic import Memetic
from plantopt_kernels.search.quadratic.model import costed, nearest_legal, quadratic
from plantopt_kernels.search.quadratic.offspring import offspring_work, tables_of


@pytest.fixture(scope="module")
def new_run():
    shared = Resources(1, open_hardware(1, "cpu"))
    yield lambda steps: Run(shared, Caller("test"), SolutionPool(Ranking()), None, Limits(step_limit=steps), 0)
    shared.close()


def plain_cost(flow, distance, linear, places):
    return (flow * distance[np.ix_(places, places)]).sum() + linear[range(len(places)), places].sum()


@pytest.mark.parametrize("seed", range(12))
def test_the_search_finds_the_optimum_of_brute_force(new_run, seed):
    random = np.random.default_rng(seed)
    items, size = 5 + seed % 2, 6 + seed // 6
    flow, distance = random.integers(0, 9, (items, items)), random.random((size, size)) * 9
    flow, distance = [(flow, distance), (flow + flow.T, distance), (flow, distance + distance.T)][seed % 3]
    linear, allowed = random.random((items, size)) * 40, random.random((items, size)) < 0.75
    allowed[range(items), range(items)] = True
    spend, budget = 1 - np.eye(items, size), (3, 99)[seed % 4 < 2]
    legal = [
        list(places)
        for places in itertools.permutations(range(size), items)
        if allowed[range(items), places].all() and spend[range(items), places].sum() <= budget
    ]
    problem = quadratic(flow, distance, linear=linear, allowed=allowed, spend=spend, budget=budget)
    reported = []
    run = new_run(12)
    portfolio.play(run, [portfolio.Phase(Memetic(run, problem, reported.append).play)])
    for found in reported:
        assert found.places.tolist() in legal
        assert found.cost == pytest.approx(plain_cost(flow, distance, linear, found.places))
    assert reported[-1].cost == pytest.approx(min(plain_cost(flow, distance, linear, places) for places in legal))

    assert 0 < lower_bound(problem) <= reported[-1].cost
    path = [legal[0], *(places.tolist() for places in descent(problem, np.array(legal[0])))]
    costs = [plain_cost(flow, distance, linear, places) for places in path]
    assert all(places in legal for places in path) and costs == sorted(costs, reverse=True)
    for places in legal:
        changed = np.flatnonzero(np.not_equal(places, path[-1]))
        if len(changed) == 1 or (len(changed) == 2 and sorted(places) == sorted(path[-1])):
            assert plain_cost(flow, distance, linear, places) >= costs[-1] - 1e-9


def test_a_child_is_a_permutation_that_keeps_what_its_parents_share(new_run):
    random, run = np.random.default_rng(0), new_run(1)
    problem = quadratic(random.random((17, 17)), random.random((20, 20)))
    first = random.permutation(20)[:17]
    second = np.concatenate([first[:5], random.permutation(first[5:])])
    work = offspring_work(run.hardware.sizes, run.upload(tables_of(problem)), 20, [first, second], random)
    items = run.on_device(work)[1]
    assert sorted(items[:20]) == list(range(20))
    assert np.argsort(items)[:5].tolist() == first[:5].tolist()


def test_an_exchange_swaps_two_whole_clusters():
    points = np.array([0, 1, 2, 100, 101, 102, 200, 201, 202])
    nearest, random = np.argsort(abs(points[:, None] - points), axis=1), np.random.default_rng(0)
    found = [exchange(nearest, 3, random) for _ in range(40)]
    assert all(sorted(becomes) == list(range(9)) for becomes in found)
    assert {tuple(becomes // 3) for becomes in found} == {
        tuple(np.repeat(clusters, 3)) for clusters in ([1, 0, 2], [0, 2, 1], [2, 1, 0])
    }


def test_no_legal_assignment_is_none():
    random, spend = np.random.default_rng(0), 1.0 - np.eye(2)
    assert nearest_legal(np.array([[1, 0], [1, 0]], bool), spend, 9, np.arange(2), random) is None
    assert nearest_legal(spend > 0, spend, 1, np.arange(2), random) is None


def test_one_item_takes_its_cheapest_place(new_run):
    problem = quadratic([[2]], np.diag([3, 1, 2]))
    search = Memetic(run := new_run(8), problem, lambda _: None, [np.array([0])])
    portfolio.play(run, [portfolio.Phase(search.play)])
    assert (search.best.cost, costed(problem, np.array([2])).cost) == (2, 4)
