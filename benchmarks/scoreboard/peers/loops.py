"""For each heavy kernel, the loop that a user would write in Numba for that one form of instance.

Each maker takes the request, and returns a function from genomes to their first objective.
"""

import numba
import numpy as np

from benchmarks.scoreboard.peers.quadratic import layout_matrices


def scheduling(request):
    shop = request.instance
    machines, operations = [each.id for each in shop.machines], [(each.job_id, each.id) for each in shop.operations]
    number = {key: at for at, key in enumerate(operations)}
    options = sorted(
        (number[row.job_id, row.operation_id], machines.index(row.machine_id), int(row.unit_time))
        for row in shop.alternatives
    )
    operation, machine, duration = np.array(options).T.copy()
    first_of_job = np.array([number[job.id, "1"] for job in shop.jobs])
    first_option = np.searchsorted(operation, np.arange(len(operations)))
    return lambda genomes: _makespans(first_of_job, first_option, machine, duration, len(machines), genomes)


@numba.njit
def _makespans(first_of_job, first_option, machine, duration, machine_count, genomes):
    count, found = len(first_option), np.empty(len(genomes), np.int64)
    following, job_ready, free = first_of_job.copy(), np.zeros_like(first_of_job), np.zeros(machine_count, np.int64)
    for row in range(len(genomes)):
        following[:], job_ready[:], free[:] = first_of_job, 0, 0
        for place in range(count):
            job = genomes[row, place]
            operation = following[job]
            following[job] += 1
            option = first_option[operation] + genomes[row, count + operation]
            end = max(job_ready[job], free[machine[option]]) + duration[option]
            job_ready[job] = free[machine[option]] = end
        found[row] = free.max()
    return found


def assignment(request):
    flows, distances = layout_matrices(request.instance)
    return lambda genomes: _assignment_costs(flows, distances, genomes)


@numba.njit(fastmath=True)
def _assignment_costs(flows, distances, genomes):
    found = np.zeros(len(genomes))
    for row in range(len(genomes)):
        places, total = genomes[row], 0.0
        for first in range(len(flows)):
            apart = distances[places[first]]
            for second in range(len(flows)):
                total += flows[first, second] * apart[places[second]]
        found[row] = total
    return found


def turret(request):
    """A part's tools are visited in one sweep of the ring, which leaves out the widest gap."""
    tools, parts = [tool.id for tool in request.instance.tools], request.instance.parts
    used = np.array([tools.index(name) for part in parts for name in part.tool_ids])
    first, demand = np.cumsum([0, *(len(part.tool_ids) for part in parts)]), np.array([part.demand for part in parts])
    return lambda genomes: _sweeps(used, first, demand, genomes)


@numba.njit
def _sweeps(used, first, demand, genomes):
    found, size, stops = np.zeros(len(genomes)), genomes.shape[1], np.empty(genomes.shape[1], np.int64)
    for row in range(len(genomes)):
        for part in range(len(demand)):
            count = first[part + 1] - first[part]
            for taken in range(count):
                station, at = genomes[row, used[first[part] + taken]], taken
                while at and stops[at - 1] > station:
                    stops[at], at = stops[at - 1], at - 1
                stops[at] = station
            widest = stops[0] + size - stops[count - 1]
            for at in range(1, count):
                widest = max(widest, stops[at] - stops[at - 1])
            found[row] += demand[part] * (size - widest)
    return found


def berths(request):
    port = request.instance
    options = sorted(
        (int(row.vessel_id) - 1, int(row.berth_id) - 1, int(row.handling_minutes)) for row in port.handling_times
    )
    vessel, berth, minutes = np.array(options).T.copy()
    arrival, latest = np.array(
        [(each.arrival_minutes, each.latest_departure_minutes) for each in port.vessels], int
    ).T.copy()
    opening, closing = np.array([(each.free_from_minutes, each.closing_minutes) for each in port.berths], int).T.copy()
    first = np.searchsorted(vessel, np.arange(len(arrival)))
    weight = np.array([each.weight for each in port.vessels])
    return lambda genomes: _services(first, berth, minutes, arrival, latest, weight, opening, closing, genomes)[0]


@numba.njit
def _services(first, berth, minutes, arrival, latest, weight, opening, closing, genomes):
    """The four measures that Score gives, and the overrun."""
    count, free, found = len(arrival), opening.copy(), np.zeros((5, len(genomes)))
    for row in range(len(genomes)):
        free[:], service, weighted, waiting, last, late = opening, 0, 0.0, 0.0, 0, 0
        for place in range(count):
            vessel = genomes[row, place]
            option = first[vessel] + genomes[row, count + vessel]
            at = berth[option]
            free[at] = end = max(free[at], arrival[vessel]) + minutes[option]
            service += end - arrival[vessel]
            weighted += weight[vessel] * (end - arrival[vessel])
            waiting += weight[vessel] * (end - arrival[vessel] - minutes[option]) + minutes[option]
            last, late = max(last, end), late + max(end - min(latest[vessel], closing[at]), 0)
        found[0, row], found[1, row], found[2, row], found[3, row], found[4, row] = (
            service,
            weighted,
            waiting,
            last,
            late,
        )
    return found


def line(request):
    given = request.instance
    number = {(each.model_id, each.id): at for at, each in enumerate(given.operations)}
    model, spots = np.array([(int(each.model_id) - 1, each.spot_count) for each in given.operations]).T.copy()
    order = np.array(
        [
            (number[row.model_id, row.before_operation_id], number[row.model_id, row.after_operation_id])
            for row in given.precedences
        ]
    )
    year = sum(each.demand * each.target_cycle_seconds for each in given.models)
    models = [
        (m.demand, m.min_cycle_seconds, m.target_cycle_seconds, m.max_cycle_seconds, m.profit, m.excess_profit)
        for m in given.models
    ]
    stations = [
        (given.station_cost_factor * s.cost, s.overhead_seconds, s.tip_life_spots, given.horizons_per_year * s.tip_cost)
        for s in given.stations
    ]
    seconds = given.approach_seconds + given.spot_seconds * spots
    tables = (
        model,
        spots,
        seconds,
        order,
        np.array(models),
        np.array(stations),
        given.period_seconds / year,
        given.break_count,
    )
    return lambda genomes: _profits(*tables, genomes)[0]


@numba.njit
def _profits(model, spots, seconds, order, models, stations, period_share, break_count, genomes):
    count, profit, broken = len(model), np.zeros(len(genomes)), np.zeros(len(genomes))
    load, welded = np.zeros((2, len(models), len(stations)))
    wear, is_open = np.zeros(len(stations)), np.zeros(len(stations), np.bool_)
    for row in range(len(genomes)):
        load[:], welded[:], wear[:], is_open[:] = 0, 0, 0, False
        for operation in range(count):
            at = genomes[row, operation]
            load[model[operation], at] += seconds[operation]
            welded[model[operation], at] += spots[operation]
            is_open[at] = True
        for pair in range(len(order)):
            broken[row] += genomes[row, order[pair, 0]] > genomes[row, order[pair, 1]]
        for own in range(len(models)):
            demand, fastest, target, slowest, margin, excess_margin = models[own]
            pace = genomes[row, count + own]
            cycle = fastest + (slowest - fastest) * (pace - 1) / 254 if pace else 0.0
            for at in range(len(stations)):
                needed = load[own, at] + stations[at, 1] * is_open[at]
                cycle = max(cycle, needed)
                broken[row] += max(needed - slowest, 0)
            volume = demand * target / max(cycle, fastest)
            profit[row] += margin * min(volume, demand) + excess_margin * max(volume - demand, 0)
            for at in range(len(stations)):
                wear[at] += period_share * demand * target / cycle * welded[own, at]
        for at in range(len(stations)):
            if is_open[at]:
                periods = np.floor(stations[at, 2] / wear[at] * (1 + 1e-9))
                profit[row] -= stations[at, 0] + stations[at, 3] * (break_count // max(periods, 1))
                broken[row] += (periods < 1) * wear[at] / stations[at, 2]
    return profit, broken
