"""Synthetic ports of common sizes. The server compiles their shapes as it starts."""

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt_kernels.problems.bulk_port.arrays import PortArrays, arrays_of
from plantopt_kernels.problems.bulk_port.instance.read import read


def requests() -> list[api.SolveRequest]:
    return [api.SolveRequest(instance=_instance(vessels, berths)) for vessels, berths in ((200, 15), (24, 6))]


def small_arrays() -> PortArrays:
    return arrays_of(read(_instance(3, 2), api.Goal()))


def _instance(vessel_count: int, berth_count: int) -> api.Instance:
    return api.Instance(
        vessels=[
            api.Vessel(id=str(at), arrival_minutes=40 * at, cargo_t=20_000 + at * 7919 % 50_000)
            for at in range(vessel_count)
        ],
        berths=[api.Berth(id=str(at), rate_t_per_h=3000 + 500 * (at % 5)) for at in range(berth_count)],
    )
