"""A synthetic machine shop with work orders, due dates and set-ups, named as an ERP system would name them."""

import random
from datetime import datetime
from zoneinfo import ZoneInfo

from plantopt.api.common.v1.common_pb2 import TIME_UNIT_MINUTES
from plantopt.api.distributed_scheduling.v1.distributed_scheduling_pb2 import Instance

_ZONE = "Europe/Berlin"
_MONDAY_MORNING = datetime(2027, 1, 11, 6, 0)
_SHIFT = 480

# Capability: the machines' prefix, how many there are, and a typical changeover in minutes.
_WORK_CENTRES = {
    "sawing": ("SAW", 2, 10),
    "turning": ("LATHE", 4, 40),
    "milling": ("MILL", 4, 45),
    "drilling": ("DRILL", 2, 20),
    "hobbing": ("HOB", 1, 30),
    "welding": ("WELD", 1, 20),
    "hardening": ("FURNACE", 1, 15),
    "grinding": ("GRIND", 2, 30),
    "inspection": ("CMM", 2, 0),
}

# Part family: its steps, each with a typical time for one piece in minutes.
_ROUTINGS = {
    "shaft": [("sawing", 3), ("turning", 14), ("milling", 6), ("hardening", 3), ("grinding", 12), ("inspection", 3)],
    "gear": [("sawing", 3), ("turning", 10), ("hobbing", 12), ("hardening", 4), ("grinding", 10), ("inspection", 4)],
    "flange": [("sawing", 4), ("turning", 12), ("turning", 7), ("drilling", 9), ("inspection", 3)],
    "housing": [("milling", 18), ("milling", 12), ("drilling", 10), ("inspection", 7)],
    "bracket": [("sawing", 5), ("welding", 7), ("milling", 10), ("drilling", 6), ("inspection", 3)],
    "bushing": [("sawing", 2), ("turning", 9), ("hardening", 2), ("grinding", 7), ("inspection", 2)],
}
_COOLING_MINUTES = {"hardening": 120, "welding": 60}


def job_shop(order_count: int = 58, seed: int = 1) -> Instance:
    """Orders for a shop that runs round the clock. They fall due at the end of a shift, too soon for some."""
    rng = random.Random(seed)
    instance = Instance(name="Machine shop, week 2 (synthetic)", time_unit=TIME_UNIT_MINUTES, time_zone=_ZONE)
    instance.time_origin.FromDatetime(_MONDAY_MORNING.replace(tzinfo=ZoneInfo(_ZONE)))
    for capability, (prefix, count, changeover) in _WORK_CENTRES.items():
        for number in range(1, count + 1):
            still_busy = rng.choice([0, 0, 0, 45, 90, 150])
            instance.machines.add(id=f"{prefix}-{number}", capabilities=[capability], release_time=still_busy)
        if changeover:
            _add_setups(instance, capability, changeover, rng)
    for number in range(order_count):
        _add_order(instance, f"WO-{4101 + number}", order_count, rng)
    return instance


def _add_setups(instance: Instance, capability: str, typical: int, rng: random.Random) -> None:
    for part, routing in _ROUTINGS.items():
        if capability in dict(routing):
            family, time = f"{part} {capability}", 5 * round(typical * rng.uniform(0.7, 1.3) / 5)
            instance.first_setups.add(family=family, setup_time=time)
            instance.changeovers.add(to_family=family, setup_time=time)


def _add_order(instance: Instance, order: str, order_count: int, rng: random.Random) -> None:
    part, pieces = rng.choice(list(_ROUTINGS)), rng.choice([8, 10, 12, 16, 20, 24, 30])
    material_arrives = rng.choice([0, 0, 0, 0, _SHIFT, 2 * _SHIFT])
    work, lag = 0, 0
    for step, (capability, typical) in enumerate(_ROUTINGS[part], 1):
        unit_time = max(1, round(typical * rng.uniform(0.7, 1.3)))
        instance.operations.add(
            job_id=order,
            id=str(10 * step),
            capability=capability,
            unit_time=unit_time,
            lag=lag,
            setup_family=f"{part} {capability}" if _WORK_CENTRES[capability][2] else "",
            setup_attached=capability == "grinding",
        )
        work += pieces * unit_time + lag
        lag = _COOLING_MINUTES.get(capability, 0)
    # The queue that an order is promised grows with the order book.
    promised = material_arrives + work + rng.uniform(0, 36 * order_count)
    instance.jobs.add(
        id=order,
        batch_size=pieces,
        release_time=material_arrives,
        due_time=_SHIFT * (promised // _SHIFT + 1),
        tardiness_weight=rng.choice([1, 1, 1, 2, 3]),
    )
