"""A synthetic tidal terminal that uses every rule of the model, at any size."""

import random
from datetime import UTC, datetime

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as pb

_HOUR, _DAY = 60, 1440
_TIDE_MINUTES = 745
# Length, depth, type and rate of the berths, which repeat in a larger terminal.
_BERTHS = [
    (300, 18.5, "mineral", 6000),
    (250, 15.5, "mineral", 4000),
    (235, 15, "mixed", 3000),
    (230, 14.5, "agri", 2200),
]
_CARGOES = {"mineral": ["iron ore", "coal"], "mixed": ["coal", "grain", "fertiliser"], "agri": ["grain", "fertiliser"]}
# Cargo, length, laden draft, tonnes and demurrage of the kinds of vessel.
_KINDS = [
    ("iron ore", 290, 17.2, 165_000, 32_000),
    ("iron ore", 229, 14.2, 78_000, 19_000),
    ("coal", 229, 14.0, 75_000, 18_000),
    ("coal", 190, 12.5, 54_000, 15_000),
    ("coal", 190, 12.5, 54_000, 15_000),
    ("grain", 225, 13.6, 62_000, 17_000),
    ("grain", 180, 10.2, 33_000, 12_000),
    ("fertiliser", 180, 10.0, 30_000, 11_000),
]
# With this much work for each vessel, the berths are busy about nine tenths of the time.
_MINUTES_A_VESSEL = 1330


def synthetic_terminal(vessel_count: int = 28, berth_count: int = 4, seed: int = 0) -> pb.Instance:
    draw = random.Random(seed).random
    instance = pb.Instance(
        name="Synthetic tidal terminal",
        time_zone="Australia/Perth",
        under_keel_clearance_m=0.5,
        berth_types=[pb.BerthType(id=name, cargoes=cargoes) for name, cargoes in _CARGOES.items()],
        cleanings=[pb.Cleaning(cleaning_minutes=90), pb.Cleaning(to_cargo="grain", cleaning_minutes=6 * _HOUR)],
    )
    instance.time_origin.FromDatetime(datetime(2027, 2, 28, 16, tzinfo=UTC))
    span = vessel_count * _MINUTES_A_VESSEL // berth_count
    for number in range(berth_count):
        _add_berth(instance, number, span // 2 // _DAY * _DAY + 7 * _HOUR)
    arrivals = sorted(30 * int(draw() * span / 30) - 4 * _HOUR for _ in range(vessel_count))
    for number, arrival in enumerate(arrivals, 1):
        cargo, length, draft, tonnes, demurrage = _KINDS[int(draw() * len(_KINDS))]
        tonnes, loads = round(tonnes * (0.85 + 0.15 * draw())) // 100 * 100, cargo == "grain"
        instance.vessels.add(
            id=f"V{number:02}",
            arrival_minutes=arrival,
            length_m=length,
            draft_m=7.5 if loads else draft,
            departure_draft_m=draft if loads else 0,
            cargo=cargo,
            cargo_t=tonnes,
            weight=demurrage // 10_000,
            laytime_minutes=_HOUR * (12 + tonnes // 4500),
            demurrage_per_day=demurrage,
            despatch_per_day=demurrage / 2,
        )
    for high_water in range(200, 2 * span + 5 * _DAY, _TIDE_MINUTES):
        for height, reach in ((2, 150), (4.5, 60)):
            instance.tides.add(start_minutes=high_water - reach, end_minutes=high_water + reach, height_m=height)
    return instance


def _add_berth(instance: pb.Instance, number: int, maintenance: int) -> None:
    (length, depth, kind, rate), name = _BERTHS[number % len(_BERTHS)], f"B{number + 1}"
    instance.berths.add(
        id=name,
        length_m=length,
        depth_m=depth,
        approach_depth_m=13.5,
        type_id=kind,
        rate_t_per_h=rate,
        mooring_minutes=60,
        free_from_minutes=number % 3 * 3 * _HOUR,
        last_cargo=_CARGOES[kind][0],
    )
    if kind == "mixed":
        instance.cargo_rates.add(berth_id=name, cargo="fertiliser", rate_t_per_h=1800)
    if number % len(_BERTHS) == 1:
        instance.closures.add(berth_id=name, start_minutes=maintenance, end_minutes=maintenance + 10 * _HOUR)
