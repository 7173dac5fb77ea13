"""Small ports and plans for the tests."""

import random

import numpy as np

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api

CARGOES = ["coal", "ore", "grain"]


def port(times, vessels=None, berths=None, **tables):
    """From {vessel: {berth: handling minutes}}; `vessels` and `berths` give more fields, by id."""
    instance = api.Instance(**tables)
    for berth in sorted({berth for each in times.values() for berth in each} | set(berths or ())):
        instance.berths.add(id=berth, **(berths or {}).get(berth, {}))
    for vessel, each in times.items():
        instance.vessels.add(id=vessel, **(vessels or {}).get(vessel, {}))
        for berth, minutes in each.items():
            instance.handling_times.add(vessel_id=vessel, berth_id=berth, handling_minutes=minutes)
    return instance


def plan(*visits):
    """From (vessel, berth) or (vessel, berth, start)."""
    fields = ("vessel_id", "berth_id", "start_minutes")
    return api.Plan(visits=[dict(zip(fields, visit, strict=False)) for visit in visits])


def plan_of_sequences(sequences):
    return plan(*((str(vessel), berth) for berth, vessels in sequences.items() for vessel in vessels))


def random_port(seed, vessel_count, berth_count, *, plain=False):
    """Vessel 0 has started. Every other fits every berth. Unless plain, it fills all the tables."""
    draw, span = random.Random(seed), 25 * vessel_count // berth_count
    berths = [f"B{number}" for number in range(berth_count)]
    instance = api.Instance(now_minutes=0, priority={"alpha": 0.5, "beta": 0.3, "gamma": 0.2})
    instance.pins.add(vessel_id="V0", berth_id="B0", start_minutes=-10)
    instance.berth_types.add(id="any", cargoes=CARGOES)
    instance.cargo_weights.extend(api.CargoWeight(cargo=name, weight=draw.randint(1, 8)) for name in CARGOES)
    instance.trade_weights.add(trade="foreign", weight=10)
    instance.cargo_rates.add(berth_id=berths[-1], cargo="ore", rate_t_per_h=9000)
    instance.handling_times.add(vessel_id="V0", berth_id="B0", handling_minutes=25)
    for name in berths:
        berth = instance.berths.add(id=name, type_id="any", rate_t_per_h=draw.choice([3000, 4000, 6000]), depth_m=16)
        berth.free_from_minutes, berth.mooring_minutes = draw.randint(-20, 15), draw.randint(0, 3)
        if not plain:
            berth.approach_depth_m, berth.last_cargo = draw.choice([11, 13]), draw.choice(CARGOES)
    for number in range(vessel_count):
        instance.vessels.add(
            id=f"V{number}",
            arrival_minutes=draw.randint(-15, span) if number else -30,
            cargo=draw.choice(CARGOES),
            cargo_t=draw.randint(500, 3500),
            trade="foreign",
            rating=draw.randint(0, 9),
            draft_m=draw.choice([9, 12, 14]),
            departure_draft_m=draw.choice([0, 0, 12, 14]),
            laytime_minutes=draw.uniform(20, 80),
            demurrage_per_day=1000 * draw.randint(1, 30),
            despatch_per_day=1000 * draw.randint(0, 15),
        )
        instance.current_visits.add(
            vessel_id=f"V{number}", berth_id=draw.choice(berths), start_minutes=draw.randint(0, span)
        )
    if not plain:
        for high in range(5, 120 * vessel_count, 45):
            instance.tides.add(start_minutes=high - 12, end_minutes=high + 12, height_m=1)
            instance.tides.add(start_minutes=high - 4, end_minutes=high + 4, height_m=3)
        for berth in ("", berths[0]):
            start = draw.randint(30, 30 + span)
            instance.closures.add(berth_id=berth, start_minutes=start, end_minutes=start + draw.randint(5, 30))
        # By way of ore, coal gets to grain with less cleaning than directly.
        instance.cleanings.add(from_cargo="coal", to_cargo="grain", cleaning_minutes=70)
        instance.cleanings.add(cleaning_minutes=draw.randint(1, 6))
    return instance


def random_genomes(request, generator, rows):
    """For a random port."""
    instance = request.instance
    pinned = {pin.vessel_id for pin in instance.pins}
    choices = [1 if vessel.id in pinned else len(instance.berths) for vessel in instance.vessels[1:]]
    orders = generator.permuted(np.tile(np.arange(len(choices)), (rows, 1)), axis=1)
    return np.concatenate([orders, generator.integers(choices, size=orders.shape)], axis=1).astype(np.int32)
