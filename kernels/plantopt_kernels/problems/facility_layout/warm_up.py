"""Synthetic sites of common sizes. The server compiles their shapes as it starts."""

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt_kernels.problems.facility_layout.instance.read import read
from plantopt_kernels.problems.facility_layout.instance.site import Site


def requests() -> list[api.SolveRequest]:
    return [api.SolveRequest(instance=_instance(count)) for count in (20, 8)]


def small_site() -> Site:
    return read(_instance(3), api.Goal())


def _instance(count: int) -> api.Instance:
    instance = api.Instance()
    for at in range(count):
        instance.departments.add(id=str(at), area=4 + 7 * at % 13, max_aspect_ratio=4)
        instance.flows.add(from_id=str(at), to_id=str((at + 1) % count), weight=1 + 5 * at % 7)
    return instance
