"""Synthetic requests that are as costly as the limits allow, and one past each limit."""

from itertools import islice, product

from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api
from plantopt.problems.distributed_layout.synthetic import synthetic_plant

MACHINES, PERIODS = 500, 24


def scaled(factor):
    instance = synthetic_plant(40 * factor, 100 * factor)
    instance.balance_factor = 0.2
    for at, (machine, location) in enumerate(zip(instance.machines, instance.locations, strict=False)):
        instance.current_placements.add(machine_id=machine.id, location_id=location.id)
        instance.capacities.add(machine_id=machine.id, period=2, capacity=50_000)
        instance.forbidden_locations.add(machine_id=machine.id, location_id=instance.locations[at - 1].id)
        for back in range(1, 11):
            instance.flows.add(from_id=machine.id, to_id=instance.machines[at - back].id, weight=back)
            instance.distances.add(from_id=location.id, to_id=instance.locations[at - back].id, length=4 * back)
    return api.SolveRequest(instance=instance)


def machines(id_length=1, capabilities=lambda _: ()):
    """All the machines that there may be, on the assumed grid, over all the periods."""
    rows = [{"id": str(at).zfill(id_length), "capabilities": capabilities(at)} for at in range(MACHINES)]
    instance = api.Instance(machines=rows, period_count=PERIODS)
    for at, machine in enumerate(instance.machines):
        instance.current_placements.add(machine_id=machine.id, location_id=f"R{at // 23 + 1}C{at % 23 + 1}")
    return instance


def chart(pair_count, id_length=1):
    """Each row holds in every period, so the report has 24 times as many."""
    instance = machines(id_length)
    for origin, target in islice(product([row.id for row in instance.machines], repeat=2), pair_count):
        instance.flows.add(from_id=origin, to_id=target, weight=1)
    return instance


def versatile(step_count):
    """Every machine is able to run every operation."""
    instance = machines(capabilities=lambda _: ["any"])
    instance.products.add(id="P")
    instance.operations.extend([api.Operation(product_id="P", capability="any")] * step_count)
    instance.demands.add(product_id="P", quantity=1)
    return instance


def catalogue(product_count=10_000, skills_each=40):
    """Many products that are wanted in every period, under capacity and balance. Two machines share a capability."""
    instance = machines(capabilities=lambda at: [str(at // 2 * skills_each + each) for each in range(skills_each)])
    instance.balance_factor = 0.5
    for machine in instance.machines:
        machine.capacity = 50
    for at in range(product_count):
        instance.products.add(id=str(at), max_sublot_count=16, holding_cost=1)
        for step in range(3):
            capability = str((3 * at + step) % (MACHINES // 2 * skills_each))
            instance.operations.add(product_id=str(at), capability=capability, unit_time=1)
        for period in range(1, PERIODS + 1):
            instance.demands.add(product_id=str(at), period=period, quantity=1)
    return instance


def solve(instance):
    return api.SolveRequest(instance=instance)


def evaluate(instance, plan_count=1):
    """An empty plan is today's layout."""
    return api.EvaluateRequest(instance=instance, plans=[api.Plan()] * plan_count)


def costliest():
    return {
        "Solve/most products": lambda: solve(catalogue()),
        "Solve/most trips to choose from": lambda: solve(versatile(9)),
        "Solve/most flows": lambda: solve(chart(41_666)),
        "Evaluate/most products": lambda: evaluate(catalogue()),
        "Evaluate/most flows, long ids": lambda: evaluate(chart(41_666, id_length=48)),
        "Evaluate/most plans": lambda: evaluate(machines(), 1000),
    }


def past_limits():
    return {
        "Solve/flows over all periods": lambda: solve(chart(41_667)),
        "Solve/trips between able machines": lambda: solve(versatile(10)),
        "Solve/operations of a product": lambda: solve(versatile(65)),
        "Solve/capabilities in use": lambda: solve(catalogue(3334, skills_each=41)),
        "Solve/rows of the reply times the longest id": lambda: solve(chart(9000, id_length=200)),
    }
