import json
from collections import Counter

import pytest

from plantopt.problems import PROBLEMS
from plantopt.problems.distributed_scheduling.synthetic import synthetic_shop
from plantopt.problems.distributed_scheduling.thesis import thesis_instance

EXAMPLES = PROBLEMS["distributed-scheduling"].examples


def least_handling(instance):
    """One shortest path through the able machines of each job."""
    length = {(row.from_id, row.to_id): row.length for row in instance.distances}
    total = 0
    for job in instance.jobs:
        best = {None: 0}
        for operation in (row for row in instance.operations if row.job_id == job.id):
            places = [row.location_id for row in instance.machines if operation.capability in row.capabilities]
            best = {to: min(cost + length.get((at, to), 0) for at, cost in best.items()) for to in places}
        total += job.batch_size * job.handling_cost * min(best.values())
    return total


@pytest.mark.parametrize(
    ("case", "layout", "handling"),
    [
        (1, "DL4", 68_040),
        (2, "DL4", 240_800),
        (3, "DL4", 994_310),
        (4, "DL4", 1_158_630),
        (1, "functional", 1_258_190),
        (1, "DL1", 116_480),
        (1, "optimised", 56_280),
    ],
)
def test_the_thesis_shop_has_the_reference_handling(case, layout, handling):
    instance = thesis_instance(case, layout)
    assert (len(instance.jobs), len(instance.operations), len(instance.machines)) == (25, 86, 22)
    assert least_handling(instance) == handling


def test_the_shipped_set_ups_are_those_of_the_data_folder(data_folder):
    source = json.loads((data_folder / "distributed-scheduling" / "synthetic_setups.json").read_text())
    instance = thesis_instance(3, setups=True)
    assert [row.release_time for row in instance.machines] == source["release"]
    used = {row.capability: int(row.capability[1:]) - 1 for row in instance.operations}
    firsts = {row.family: row.setup_time for row in instance.first_setups}
    assert firsts == {family: source["first_setup"][index] for family, index in used.items()}
    times = {(row.from_family, row.to_family): row.setup_time for row in instance.changeovers}
    assert times == {(a, b): source["changeover"][used[a]][used[b]] for a in used for b in used}


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_is_built_afresh_and_alike(name):
    first, second = EXAMPLES[name].request(), EXAMPLES[name].request()
    assert first == second
    first.instance.Clear()
    assert second.instance.operations


@pytest.mark.parametrize(("operations", "machines"), [(1, 1), (7, 3), (3, 40), (500, 30)])
def test_a_synthetic_shop_has_the_size_asked_for(operations, machines):
    shop = synthetic_shop(operations, machines, 3, due_dates=True, setups=True, distances=True)
    assert (len(shop.operations), len(shop.machines)) == (operations, machines)
    able = {(row.job_id, row.operation_id) for row in shop.alternatives}
    assert able == {(row.job_id, row.id) for row in shop.operations}
    assert all(row.unit_time > 0 and row.unit_time.is_integer() for row in shop.alternatives)


def test_a_seed_fixes_the_routes_whatever_the_options():
    plain = synthetic_shop(200, 20, 5)
    assert plain.alternatives == synthetic_shop(200, 20, 5, due_dates=True, setups=True, distances=True).alternatives
    assert plain.alternatives != synthetic_shop(200, 20, 6).alternatives


def test_a_large_synthetic_shop_has_several_bottlenecks():
    shop = synthetic_shop(5000, 100, 1)
    choices = Counter((row.job_id, row.operation_id) for row in shop.alternatives)
    load = Counter()
    for row in shop.alternatives:
        load[row.machine_id] += row.unit_time / choices[row.job_id, row.operation_id]
    # A work centre has at most five machines.
    assert sum(value > 0.8 * max(load.values()) for value in load.values()) > 10
