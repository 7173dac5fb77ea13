"""An optional interval for each vessel at each berth, as in OR-Tools' own flexible job shop, from a greedy plan."""

from collections import defaultdict
from functools import partial

from benchmarks.scoreboard.peers.cp_sat import trace_of
from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api


def _build(model, request):
    """For an instance of the DBAP form."""
    port, at_berth, of_vessel = request.instance, defaultdict(list), defaultdict(list)
    berths, start, end = {berth.id: berth for berth in port.berths}, {}, {}
    for vessel in port.vessels:
        span = int(vessel.arrival_minutes), int(vessel.latest_departure_minutes)
        start[vessel.id], end[vessel.id] = model.new_int_var(*span, ""), model.new_int_var(*span, "")
    for row in port.handling_times:
        chosen, minutes, berth = model.new_bool_var(""), int(row.handling_minutes), berths[row.berth_id]
        at_berth[berth.id].append(model.new_optional_fixed_size_interval_var(start[row.vessel_id], minutes, chosen, ""))
        of_vessel[row.vessel_id].append((berth, minutes, chosen))
    for name, options in of_vessel.items():
        model.add_exactly_one(chosen for *_, chosen in options)
        model.add(end[name] == start[name] + sum(minutes * chosen for _, minutes, chosen in options))
        model.add(start[name] >= sum(int(berth.free_from_minutes) * chosen for berth, _, chosen in options))
        model.add(end[name] <= sum(int(berth.closing_minutes) * chosen for berth, _, chosen in options))
    for intervals in at_berth.values():
        model.add_no_overlap(intervals)
    model.minimize(sum(end.values()))
    free = {berth.id: int(berth.free_from_minutes) for berth in port.berths}
    # First come, first served, at the berth that finishes soonest.
    for vessel in sorted(port.vessels, key=lambda each: each.arrival_minutes):
        options, arrival = of_vessel[vessel.id], int(vessel.arrival_minutes)
        ends = [max(free[berth.id], arrival) + minutes for berth, minutes, _ in options]
        berth, minutes, taken = options[ends.index(min(ends))]
        free[berth.id] = min(ends)
        model.add_hint(start[vessel.id], min(ends) - minutes)
        model.add_hint(end[vessel.id], min(ends))
        for *_, chosen in options:
            model.add_hint(chosen, chosen is taken)

    def plan_of(value):
        taken = ((name, berth) for name, options in of_vessel.items() for berth, _, chosen in options if value(chosen))
        return api.Plan(
            visits=[
                {"vessel_id": name, "berth_id": berth.id, "start_minutes": value(start[name])} for name, berth in taken
            ]
        )

    return plan_of


cp_sat = partial(trace_of, _build)
