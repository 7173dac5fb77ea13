"""The paper's eligibility matrix, and how long each vessel takes at each berth."""

import math
from collections.abc import Iterator

import numpy as np

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt.notices import Notice, warning
from plantopt_kernels.arrays import Bools, Floats
from plantopt_kernels.assessment import figure
from plantopt_kernels.columns import references
from plantopt_kernels.problems.bulk_port.instance.calendar import refuse_near_misses
from plantopt_kernels.problems.bulk_port.instance.minutes import MAX_DURATION, Minutes
from plantopt_kernels.problems.bulk_port.instance.port import Berths, Calendar, Fit, Port, Vessels
from plantopt_kernels.validation import Faults, listed, quote

# Depths are compared to this many decimals, so that 14.2 + 0.6 is 14.8.
_DECIMALS = 9
# A quotient that is whole may come out a last digit too high.
_JUST_UNDER = 1 - 1e-14


def read_fit(
    instance: api.Instance,
    vessels: Vessels,
    berths: Berths,
    calendar: Calendar,
    minutes: Minutes,
    faults: Faults,
    notices: list[Notice],
) -> Fit:
    estimates = _read_estimates(instance, vessels, berths, minutes)
    estimated = np.asarray(estimates.any(axis=1))
    for vessel in np.flatnonzero(~estimated & np.isnan(vessels.tonnes)):
        faults.add(f"instance.vessels[{vessel}].cargo_t", "is required for a vessel without handling_times")
    with np.errstate(over="ignore"):
        by_rate = np.ceil(60 * vessels.tonnes[:, None] / _read_rates(instance, vessels, berths) * _JUST_UNDER)
    work = np.where(estimated[:, None], estimates, np.where(np.isnan(by_rate), 0, np.maximum(by_rate, 1)))

    def short_of(depth: Floats, draft: Floats) -> Floats:
        lack = np.maximum(np.round(draft[:, None] + calendar.clearance - depth, _DECIMALS), 0)
        return np.where(draft[:, None] > 0, lack, 0)

    rise_in, rise_out = (short_of(berths.approach_depth, each) for each in (vessels.draft, vessels.departure_draft))
    misfits = {
        "too_long": vessels.length[:, None] > berths.length,
        "too_deep": short_of(berths.depth, np.maximum(vessels.draft, vessels.departure_draft)) > 0,
        "too_wide": vessels.width[:, None] > berths.width,
        "approach_too_shallow": np.maximum(rise_in, rise_out) > calendar.highest_tide,
        "wrong_cargo": ~_read_accepted(instance, vessels),
        "no_handling_time": work == 0,
    }
    eligible: Bools = np.asarray(~np.any(list(misfits.values()), axis=0))
    for vessel in np.flatnonzero((eligible & (work > MAX_DURATION)).any(axis=1)):
        faults.add(f"instance.vessels[{vessel}].cargo_t", f"takes over {MAX_DURATION:,} minutes at a berth's rate")
    if calendar.tides and not np.isfinite(berths.approach_depth).any():
        faults.add("instance.tides", "bind only a berth with an approach_depth_m, and no berth has one")
    if not estimated.all():
        _check_rates(instance, np.flatnonzero(~work.any(axis=0)).tolist(), faults, notices)
    rated = ((f"instance.cargo_rates[{at}].cargo", row.cargo) for at, row in enumerate(instance.cargo_rates))
    refuse_near_misses(rated, set(vessels.cargo), faults)
    types = enumerate(instance.berth_types)
    handled = ((f"instance.berth_types[{at}].cargoes", name) for at, row in types for name in row.cargoes)
    refuse_near_misses(handled, set(vessels.cargo), faults)
    handling = np.where(work > 0, np.minimum(work, MAX_DURATION) + berths.mooring, 0).astype(np.int64)
    return Fit(handling, misfits, eligible, rise_in, rise_out)


def _check_rates(instance: api.Instance, unusable: list[int], faults: Faults, notices: list[Notice]) -> None:
    """Catches a forgotten rate, which would leave a berth empty in a plan that is called optimal."""
    rated, idle = {row.berth_id for row in instance.cargo_rates}, []
    for berth in unusable:
        if (name := instance.berths[berth].id) in rated:
            idle.append(name)
        elif not instance.berths[berth].HasField("rate_t_per_h"):
            faults.add(f"instance.berths[{berth}].rate_t_per_h", "is required without cargo_rates or handling_times")
    if idle:
        notices.append(
            warning("berth_unused", f"These berths have no rate for any cargo that is due: {listed(idle)}.", idle)
        )


def reasons(port: Port, vessel: int, berth: int) -> Iterator[tuple[str, float, str]]:
    """Why a vessel may not use a berth: each rule, by how much it is broken, and a clause that says so."""
    vessels, berths, fit = port.vessels, port.berths, port.fit
    water = max(vessels.draft[vessel], vessels.departure_draft[vessel]) + port.calendar.clearance
    at_high_water = berths.approach_depth[berth] + port.calendar.highest_tide
    sizes = {
        "too_long": (vessels.length[vessel], berths.length[berth], "is {} m long, and the berth {} m"),
        "too_deep": (water, berths.depth[berth], "needs {} m of water, and the berth has {} m"),
        "too_wide": (vessels.width[vessel], berths.width[berth], "is {} m wide, and the berth takes {} m"),
        "approach_too_shallow": (water, at_high_water, "needs {} m of water, and the approach has at most {} m"),
    }
    for rule, (needed, there, clause) in sizes.items():
        if fit.misfits[rule][vessel, berth]:
            yield rule, round(float(needed - there), _DECIMALS), clause.format(figure(needed), figure(there))
    if fit.misfits["wrong_cargo"][vessel, berth]:
        cargo = quote(vessels.cargo[vessel]) if vessels.cargo[vessel] else "no named cargo"
        yield "wrong_cargo", 1, f"carries {cargo}, which the berth does not handle"
    if fit.misfits["no_handling_time"][vessel, berth]:
        yield "no_handling_time", 1, "has no handling time or rate there"


def _read_estimates(instance: api.Instance, vessels: Vessels, berths: Berths, minutes: Minutes) -> Floats:
    rows, table = instance.handling_times, np.zeros((len(vessels.ids), len(berths.ids)))
    cells = references(rows, "vessel_id", vessels.number), references(rows, "berth_id", berths.number)
    table[cells] = np.maximum(minutes.column("handling_times", rows, "handling_minutes", math.ceil), 1)
    return table


def _read_rates(instance: api.Instance, vessels: Vessels, berths: Berths) -> Floats:
    by_cargo = {cargo: berths.rate.copy() for cargo in vessels.cargo}
    for row in instance.cargo_rates:
        if row.cargo in by_cargo:
            by_cargo[row.cargo][berths.number[row.berth_id]] = row.rate_t_per_h
    return np.array([by_cargo[cargo] for cargo in vessels.cargo])


def _read_accepted(instance: api.Instance, vessels: Vessels) -> Bools:
    handled = {kind.id: set(kind.cargoes) for kind in instance.berth_types}
    types = [row.type_id for row in instance.berths]
    return np.array([[not kind or cargo in handled[kind] for kind in types] for cargo in vessels.cargo])
