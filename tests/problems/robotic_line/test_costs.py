"""What a long line may cost to check and to report."""

import pytest

from plantopt_kernels.cancellation import Cancelled, cancel_when
from plantopt_kernels.problems.robotic_line.blocks import Blocks
from plantopt_kernels.problems.robotic_line.definition import PROBLEM
from plantopt_kernels.problems.robotic_line.greedy import first_fit
from plantopt_kernels.validation import InvalidInput
from tests.problems.robotic_line.costly import evaluation, worn_line


def test_a_line_whose_breaks_would_not_fit_a_reply_is_refused():
    request = worn_line(200, 1, padding="x" * 160)
    with pytest.raises(InvalidInput, match=r"instance\.break_count: times the bytes .* is 32,490,000"):
        PROBLEM.read(request.instance, request.goal)


def test_a_check_and_a_first_plan_can_be_cancelled():
    request = worn_line(10, 1, break_count=10)
    line = PROBLEM.read(request.instance, request.goal)
    blocks, plan = Blocks.from_line(line), evaluation(request, 1).plans[0]
    with cancel_when(lambda: True), pytest.raises(Cancelled):
        first_fit(line, blocks, blocks.allowed, line.models.max_cycle, literal=False)
    # The plan's rows pass checkpoints of their own, so count those that the calendars of 20 mixes add.
    asked = []
    with cancel_when(lambda: asked.append(1)):
        PROBLEM.check(line, plan)
    assert len(asked) > 3 * len(plan.assignments) + 20 * 10


def test_a_score_counts_the_loads_and_breaks_of_a_long_line_as_work():
    request = worn_line(1000, 10)
    del request.instance.operations[:]
    for model in request.instance.models:
        request.instance.operations.add(model_id=model.id, id="a", spot_count=1)
    encoding = PROBLEM.encode(PROBLEM.read(request.instance, request.goal))
    assert encoding.row_genes > 10 * encoding.padded_length
