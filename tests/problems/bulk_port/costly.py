"""Synthetic requests that cost the most to read and check, for the benchmark of limits."""

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt.problems.bulk_port.synthetic import synthetic_terminal


def like_berths(vessel_count, berth_count, *, tide_count=0, closure_count=0):
    """Every vessel fits every berth. Only the last tide is high enough, and no stay fits between two closures."""
    instance = api.Instance()
    for at in range(berth_count):
        instance.berths.add(id=f"B{at}", rate_t_per_h=60, approach_depth_m=10 if tide_count else None)
    for at in range(vessel_count):
        instance.vessels.add(id=f"V{at}", arrival_minutes=at, cargo_t=100 + at, draft_m=12)
    for at in range(tide_count):
        is_last = at == tide_count - 1
        instance.tides.add(start_minutes=20 * at, end_minutes=4e6 if is_last else 20 * at + 10, height_m=1 + is_last)
    for at in range(closure_count):
        instance.closures.add(start_minutes=20 * at, end_minutes=20 * at + 10)
    return instance


def in_turn(instance, **visit):
    berths = [berth.id for berth in instance.berths]
    rows = enumerate(instance.vessels)
    return api.Plan(visits=[{"vessel_id": row.id, "berth_id": berths[at % len(berths)], **visit} for at, row in rows])


def across_all_closures(count):
    """Also returns a plan in which every stay overlaps every closure."""
    instance = like_berths(count, 1, closure_count=count)
    for vessel in instance.vessels:
        # A vessel that fits no berth does not count towards the limit on closures.
        vessel.cargo_t, vessel.length_m = 20 * count, 2
    instance.berths[0].length_m = 1
    return instance, in_turn(instance, start_minutes=0)


def scaled(factor):
    return api.SolveRequest(instance=synthetic_terminal(50 * factor, 6))


def _pinned():
    """Half of the vessels are pinned back to back at one berth, so each of the others would have to pass them all."""
    instance = like_berths(2000, 100)
    for at, vessel in enumerate(instance.vessels[:1000]):
        vessel.cargo_t = 100
        instance.pins.add(vessel_id=vessel.id, berth_id="B0", start_minutes=1000 + 100 * at)
    return instance


def _evaluate(instance, plan):
    return api.EvaluateRequest(instance=instance, plans=[plan])


def _simulate():
    instance = like_berths(2000, 100, closure_count=5)
    return api.SimulateRequest(instance=instance, plan=in_turn(instance), mean_delay_minutes=60, scenario_count=10**6)


def costliest():
    return {
        "Solve/closures": lambda: api.SolveRequest(instance=like_berths(500, 1, closure_count=2000)),
        "Solve/pins": lambda: api.SolveRequest(instance=_pinned()),
        "Evaluate/closures": lambda: _evaluate(*across_all_closures(2000)),
        "Evaluate/tides": lambda: _evaluate(port := like_berths(200, 1, tide_count=5000), in_turn(port)),
        "Compare/largest": lambda: api.CompareRequest(instance=like_berths(2000, 100, closure_count=5)),
        "Simulate/largest": _simulate,
    }


def _cargoes(count):
    instance = like_berths(count, 1)
    instance.cleanings.add(cleaning_minutes=5)
    for vessel in instance.vessels:
        vessel.cargo = vessel.id
    return instance


def past_limits():
    return {
        "Solve/cargoes": lambda: api.SolveRequest(instance=_cargoes(101)),
        "Solve/closures": lambda: api.SolveRequest(instance=like_berths(2000, 100, closure_count=6)),
        "Solve/tides": lambda: api.SolveRequest(instance=like_berths(201, 1, tide_count=5000)),
    }
