from plantopt.api.truck_load.v1 import truck_load_pb2 as api

from tests.contract.cases import Cases


def dock(count, capacity, pinned=()):
    crates = [api.Crate(id=f"c{at}", mass_kg=3 + at % 5, value=4 + at * 3 % 7) for at in range(count)]
    pins = [api.Choice(crate_id=f"c{at}") for at in pinned]
    return api.SolveRequest(instance=api.Instance(crates=crates, pins=pins, capacity_kg=capacity))


CASES = Cases(
    smallest=lambda: dock(1, 5),
    pinned=lambda: dock(2, 7, pinned=[0, 1]),
    infeasible=lambda: dock(2, 6, pinned=[0, 1]),
    typical=lambda variant: dock(8 + variant, 21, pinned=[1]),
    oversize=lambda: (dock(1001, 5), "instance.crates"),
    genomes=lambda request, random, rows: random.integers(0, 2, (rows, len(request.instance.crates))),
    rules=("capacity", "pin"),
)
