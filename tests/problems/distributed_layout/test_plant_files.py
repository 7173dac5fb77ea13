"""Inputs as a plant engineer types them, against sums by hand."""

import pytest

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api
from plantopt.problems.distributed_layout import PROBLEM as CLIENT
from plantopt_kernels.problems.distributed_layout.definition import PROBLEM
from plantopt_kernels.validation import InvalidInput
from tests.direct import solve_directly
from tests.problems.distributed_layout.plants import add_product, line, plan, random_plant
from tests.problems.own_files import codes, refusal_of, request_from, with_column

FLOWS = "from,to,trips / M,N,10 / N,O,5 / M,O,1"
BAYS = "id,x,y / a,0,0 / b,1,0 / c,2,0"
PLANT = {
    "machines": "id / M / N / O",
    "locations": BAYS,
    "products": "id / P",
    "operations": "product,machine / P,M / P,N / P,O",
    "demands": "product,qty / P,10",
}


def judged(request, layout="Ma Nb Oc", **more):
    return PROBLEM.check(PROBLEM.read(request.instance, request.goal), plan(layout, **more))


@pytest.mark.parametrize(
    "sheets",
    [
        {"distances": "from \\ to,a,b,c / a,,10,40 / b,,,20 / c,,,"},
        {"distances": "from,to,distance / b,a,10 / c,a,40 / c,b,20 / a,b,0 / a,c, / b,c,0"},
        {"distances": "from,to,distance / a,b,10 / c,a,40 / b,c,20"},
        {"distances": "from,to,distance / a,b,10 / c,a,40 / b,c,20", "locations": BAYS},
    ],
)
def test_half_a_table_of_distances_holds_both_ways(resources, tmp_path, sheets):
    request = request_from(CLIENT, tmp_path, flows=FLOWS, **sheets)
    answer = solve_directly(resources, PROBLEM, request, step_limit=5)
    assert answer.summary.status == common.STATUS_OPTIMAL
    assert answer.solutions[0].report.costs.total == 10 * 10 + 5 * 20 + 1 * 40
    assert judged(request, "Mc Nb Oa").report.costs.total == 10 * 20 + 5 * 10 + 1 * 40


def test_a_move_is_as_long_either_way_unless_both_are_given():
    instance = line({"M": ""}, 2, current_placements=[{"machine_id": "M", "location_id": "b"}])
    instance.machines[0].move_cost_per_length = 1
    instance.move_distances.add(from_id="a", to_id="b", length=70)
    solution = judged(api.SolveRequest(instance=instance), "Ma")
    assert solution.report.costs.total == 70 and "distance_mirrored" in codes(solution.assessment)
    instance.move_distances.add(from_id="b", to_id="a", length=30)
    assert judged(api.SolveRequest(instance=instance), "Ma").report.costs.total == 30


def test_half_a_chart_of_flows_counts_once(tmp_path):
    request = request_from(CLIENT, tmp_path, flows="from \\ to,M,N,O / M,,10,1 / N,,,5 / O,,,", locations=BAYS)
    assert judged(request).report.costs.total == 10 + 5 + 1 * 2


def test_operations_run_in_the_order_of_their_numbers(tmp_path):
    sheets = PLANT | {"operations": "product,Operation No,machine / P,30,O / P,10,M / P,20,N"}
    assert judged(request_from(CLIENT, tmp_path, **sheets)).report.costs.total == 10 * 2


@pytest.mark.parametrize(
    ("sheet", "header", "pointer"),
    [
        ("machines", "Qty", "each machine a row"),
        ("machines", "Fixed", "pins"),
        ("machines", "Current location", "current_placements"),
        ("machines", "Relocation cost", "move_cost_per_length"),
        ("machines", "Area (m2)", "forbidden_locations"),
        ("locations", "Blocked", "forbidden_locations"),
        ("products", "Annual demand", "demands"),
        ("products", "Batch size", "max_sublot_count"),
        ("operations", "Set-up time (min)", "setup_cost"),
        ("demands", "Month", "period"),
    ],
)
def test_a_column_that_states_a_rule_is_refused_with_a_pointer(tmp_path, sheet, header, pointer):
    assert pointer in refusal_of(CLIENT, tmp_path, **PLANT | {sheet: with_column(PLANT[sheet], header, 2)})


@pytest.mark.parametrize(
    ("sheets", "path"),
    [
        ({"machines": "id,capacity / M,5 / N,5 / O,5"}, "operations"),
        ({"demands": "product / P"}, "demands"),
        ({"flows": "from,to / M,N"}, "flows"),
        ({"distances": "from,to / a,b"}, "distances"),
    ],
)
def test_a_table_that_would_count_for_nothing_is_refused(tmp_path, sheets, path):
    with pytest.raises(InvalidInput) as refusal:
        judged(request_from(CLIENT, tmp_path, **PLANT | sheets))
    assert [fault.path for fault in refusal.value.faults] == [f"instance.{path}"]


def test_a_large_order_later_does_not_hide_a_small_one_that_is_missed():
    instance = line({"M": "x"})
    add_product(instance, "P", "x", [2, 10**7])
    sublots = [{"product_id": "P", "period": 2, "size": 10**7 + 2, "machine_ids": ["M"]}]
    (broken,) = judged(api.SolveRequest(instance=instance), "Ma", sublots=sublots).assessment.violations
    assert (broken.rule, broken.amount) == ("shortage", 2)


def tight_plant(seed, money=1.0, time=1.0):
    instance = random_plant(seed, 4, 4, 2, 1)
    instance.balance_factor = 0.5
    for machine in instance.machines:
        machine.capacity = 25 * time
        machine.move_cost *= money
        machine.move_cost_per_length *= money
    for operation in instance.operations:
        operation.unit_time *= time
    for flow in instance.flows:
        flow.weight *= money
    for product in instance.products:
        for field, value in product.ListFields():
            if field.name.endswith("_cost"):
                setattr(product, field.name, value * money)
    return api.SolveRequest(instance=instance)


@pytest.mark.parametrize("seed", range(3))
def test_no_answer_depends_on_the_size_of_a_unit(resources, seed):
    usual = solve_directly(resources, PROBLEM, tight_plant(seed), step_limit=400)
    for money, time in ((1e-13, 1), (1, 1e-9), (1e6, 1e6), (1e-7, 1e-5)):
        answer = solve_directly(resources, PROBLEM, tight_plant(seed, money, time), step_limit=400)
        assert answer.summary.status == usual.summary.status, (money, time)
        totals = [[each.report.costs.total for each in one.solutions] for one in (answer, usual)]
        assert [total / money for total in totals[0]] == pytest.approx(totals[1], rel=1e-6), (money, time)
