"""The shop of Shafigh (2015), chapter 8: 25 jobs, 86 operations, 22 machines. thesis.json labels each figure."""

import json
from importlib.resources import files
from typing import Any

from plantopt.api.distributed_scheduling.v1.distributed_scheduling_pb2 import Instance


def thesis_instance(case: int, layout: str = "DL4", setups: bool = False) -> Instance:
    """The shop in one of four capability cases, from most shared (1) to least (4).

    `layout` is "functional", "DL1" to "DL5" or "optimised". `setups` adds synthetic set-ups and machine releases.
    """
    data = json.loads(files(__package__).joinpath("thesis.json").read_text(encoding="utf-8"))
    if str(case) not in data["capability_cases"]:
        raise ValueError(f"case must be 1, 2, 3 or 4, not {case!r}")
    if layout not in data["layouts"]:
        raise ValueError(f"layout must be one of {', '.join(data['layouts'])}, not {layout!r}")

    instance = Instance(name=f"Shafigh (2015), case {case}, {layout}{', synthetic set-ups' if setups else ''}")
    _add_machines(instance, data["capability_cases"][str(case)], data["layouts"][layout], data["location_distance"])
    for job_number, job in enumerate(data["jobs"], 1):
        instance.jobs.add(id=str(job_number), batch_size=job["batch"], handling_cost=job["handling_cost"])
        for number, (element, unit_time, attached, lag) in enumerate(job["operations"], 1):
            instance.operations.add(
                job_id=str(job_number),
                id=str(number),
                sequence=number,
                capability=f"E{element}",
                unit_time=unit_time,
                lag=lag,
                setup_attached=attached,
                setup_family=f"E{element}" if setups else "",
            )
    if setups:
        _add_setups(instance, data)
    return instance


def _add_machines(instance: Instance, able: list[list[int]], layout: list[int], distances: list[list[int]]) -> None:
    for machine in sorted(layout):
        instance.machines.add(
            id=str(machine),
            capabilities=[f"E{element}" for element, machines in enumerate(able, 1) if machine in machines],
            location_id=f"L{layout.index(machine) + 1}",
        )
    for origin, row in enumerate(distances, 1):
        for target, length in enumerate(row, 1):
            if origin != target:
                instance.distances.add(from_id=f"L{origin}", to_id=f"L{target}", length=length)


def _add_setups(instance: Instance, data: dict[str, Any]) -> None:
    for machine, release in zip(instance.machines, data["machine_release"], strict=True):
        machine.release_time = release
    used = sorted({operation[0] for job in data["jobs"] for operation in job["operations"]})
    for element in used:
        instance.first_setups.add(family=f"E{element}", setup_time=data["first_setup"][element - 1])
    for before in used:
        for after in used:
            time = data["changeover"][before - 1][after - 1]
            instance.changeovers.add(from_family=f"E{before}", to_family=f"E{after}", setup_time=time)
