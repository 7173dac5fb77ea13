"""The annealing chain's running totals, against the checker."""

import numpy as np
import pytest

from plantopt_kernels.problems.robotic_line.blocks import Blocks
from plantopt_kernels.problems.robotic_line.definition import PROBLEM
from plantopt_kernels.problems.robotic_line.design import Design, plan_of
from plantopt_kernels.problems.robotic_line.solve.chain import ALL_VIOLATION, MOVED, VALUE, chain_from, model_of
from plantopt_kernels.problems.robotic_line.solve.moves import ANNEALER
from plantopt_kernels.search.metropolis import new_statistics
from tests.problems.robotic_line.lines import random_request


@pytest.mark.parametrize("seed", [0, 1, 2, 5, 6, 8, 12])
def test_after_accepted_and_undone_moves_the_chain_agrees_with_the_checker(seed):
    request = random_request(seed)
    line = PROBLEM.read(request.instance, request.goal)
    blocks, step, statistics = Blocks.from_line(line), ANNEALER.step.compile(), new_statistics()
    domains = blocks.domains(np.arange(3))
    model = model_of(line, blocks)._replace(allowed=np.ascontiguousarray(domains), least_penalty=100.0)
    place = blocks.nearest(np.zeros(len(blocks.members), np.int64), domains)
    chain, profits = chain_from(model, blocks, place, line.models.max_cycle, np.random.default_rng(seed)), set()
    for _ in range(20):
        step(model, chain, statistics, 200, 80.0, 1.0)
        solution = PROBLEM.check(line, plan_of(line, Design(chain.place[blocks.of], chain.pace)))
        assert chain.totals[VALUE] - line.move_cost * chain.totals[MOVED] == pytest.approx(solution.report.profit)
        assert (chain.totals[ALL_VIOLATION] < 1e-6) == solution.assessment.feasible
        profits.add(solution.report.profit)
    assert len(profits) > 1
