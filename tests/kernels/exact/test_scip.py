import random
import threading
from itertools import combinations, product
from types import SimpleNamespace

import pytest
from ortools.math_opt.python import mathopt

from plantopt_kernels.exact import scip

VALUES, WEIGHTS, ROOM = (10, 13, 7, 8, 4, 11), (5, 7, 4, 5, 3, 6), 16
BEST = max(
    sum(value * take for value, take in zip(VALUES, takes, strict=True))
    for takes in product((0, 1), repeat=6)
    if sum(weight * take for weight, take in zip(WEIGHTS, takes, strict=True)) <= ROOM
)


def link():
    return SimpleNamespace(stop=threading.Event())


def knapsack():
    model = mathopt.Model()
    takes = [model.add_binary_variable() for _ in VALUES]
    model.add_linear_constraint(sum(weight * take for weight, take in zip(WEIGHTS, takes, strict=True)) <= ROOM)
    worth = sum(value * take for value, take in zip(VALUES, takes, strict=True))
    model.maximize(worth)
    return model, worth


def market_split():
    """Far too hard to finish."""
    model, draw = mathopt.Model(), random.Random(0).randrange
    takes = [model.add_binary_variable() for _ in range(50)]
    for _ in range(6):
        weights = [draw(100) for _ in takes]
        taken = sum(weight * take for weight, take in zip(weights, takes, strict=True))
        model.add_linear_constraint(taken == sum(weights) // 2)
    return model


@pytest.mark.parametrize(("cutoff", "found"), [(None, True), (BEST - 0.5, True), (BEST + 0.5, False)])
def test_it_sends_only_what_beats_the_cutoff(cutoff, found):
    (model, worth), seen = knapsack(), []
    verdict = scip.solve(link(), model, scip.Effort(1000, 0), seen.append, cutoff=cutoff)
    assert verdict.finished and verdict.bound == pytest.approx(BEST if found else cutoff)
    worths = [mathopt.evaluate_expression(worth, values) for values in seen]
    assert worths[-1:] == pytest.approx([BEST] * found) and all(each > (cutoff or -1) for each in worths)


def test_an_infeasible_model_bounds_everything():
    model, worth = knapsack()
    model.add_linear_constraint(worth >= BEST + 1)
    assert scip.solve(link(), model, scip.Effort(1000, 0), pytest.fail)[:2] == (True, -float("inf"))


def test_a_product_of_variables():
    """The largest rectangle with x + 2y <= 8 is 4 by 2."""
    model = mathopt.Model()
    x, y, area = (model.add_variable(lb=0, ub=100) for _ in range(3))
    model.add_linear_constraint(x + 2 * y <= 8)
    model.add_quadratic_constraint(area - x * y <= 0)
    model.maximize(area)
    assert scip.solve(link(), model, scip.Effort(1000, 0), lambda _: None).bound == pytest.approx(8, abs=1e-4)


def test_a_node_limit_or_a_stop_is_no_proof_and_prints_nothing(capfd):
    limited = scip.solve(link(), market_split(), scip.Effort(5, 0), pytest.fail)
    assert not limited.finished and limited.node_count <= 5
    stopped = link()
    stopped.stop.set()
    assert not scip.solve(stopped, market_split(), scip.Effort(10**9, 0), pytest.fail).finished
    assert capfd.readouterr() == ("", "")


def test_a_search_with_many_products_repeats():
    def incumbents():
        model, draw, seen = mathopt.Model(), random.Random(1).random, []
        sizes = [model.add_variable(lb=0, ub=1) for _ in range(8)]
        for first, second in combinations(sizes, 2):
            model.add_quadratic_constraint(first * second <= draw())
        model.maximize(sum(draw() * size for size in sizes))
        verdict = scip.solve(link(), model, scip.Effort(5, 0), lambda values: seen.append(list(values.values())))
        return verdict, seen

    assert incumbents() == incumbents() == incumbents()
