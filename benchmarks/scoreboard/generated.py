"""Synthetic instances in the public files' forms, so that a gain is seen to be general."""

import numpy as np

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as turret
from plantopt.problems.bulk_port.dbap import read_dbap
from plantopt.problems.distributed_layout.qaplib import read_dat
from plantopt.problems.distributed_scheduling.fjs import read_fjs


def _text(*parts):
    return "\n".join(" ".join(map(str, np.ravel(part))) for part in parts)


def shop(job_count, machine_count, choices):
    """Each job passes every machine once; with `choices`, each step has that many machines."""
    random, jobs = np.random.default_rng(job_count), []
    for _ in range(job_count):
        steps = [machine_count]
        for first in random.permutation(machine_count):
            others = random.permutation(np.delete(np.arange(machine_count), first))[: choices - 1]
            steps += [
                choices,
                *np.column_stack([np.array([first, *others]) + 1, random.integers(1, 100, choices)]).ravel(),
            ]
        jobs.append(steps)
    return read_fjs(_text([job_count, machine_count], *jobs))


def _flows(size, random, is_sparse):
    flows = np.rint(random.lognormal(2, 1.5, (size, size))) * (random.random((size, size)) < 0.3)
    return np.triu(flows if is_sparse else random.integers(0, 100, (size, size)), 1).astype(int)


def assignment(size, *, is_clustered):
    """Uniform distances and flows; or points in clusters, with few and uneven flows."""
    random = np.random.default_rng(size)
    points = 300 * random.random((size // 8 + 1, 2))[np.arange(size) // 8] + 40 * random.random((size, 2))
    apart = np.linalg.norm(points[:, None] - points, axis=2) if is_clustered else random.integers(1, 100, (size, size))
    distances, flows = np.triu(apart, 1).astype(int), _flows(size, random, is_clustered)
    return read_dat(_text(size, distances + distances.T, flows + flows.T))


def ring(tool_count, station_count, flows=None):
    """`flows` are (from, to, count), with tools counted from 1."""
    if flows is None:
        counts = _flows(tool_count, np.random.default_rng(tool_count), is_sparse=True)
        flows = [(a + 1, b + 1, counts[a, b]) for a, b in np.argwhere(counts)]
    return turret.Instance(
        turret={"station_count": station_count},
        tools=[{"id": str(tool + 1)} for tool in range(tool_count)],
        flows=[{"from_id": str(a), "to_id": str(b), "count": count} for a, b, count in flows],
    )


def port(vessel_count, berth_count):
    """Busier than its berths can serve, for a while; one berth in five is barred to a vessel."""
    random = np.random.default_rng(vessel_count)
    minutes = np.rint(random.integers(8, 30, (vessel_count, 1)) * random.uniform(1, 2, (vessel_count, berth_count)))
    minutes[:, 1:][random.random((vessel_count, berth_count - 1)) < 0.2] = 99999
    arrivals, horizon = (
        random.integers(0, 12 * vessel_count // berth_count, vessel_count),
        80 * vessel_count // berth_count,
    )
    limits = np.full(berth_count, horizon), np.full(vessel_count, horizon)
    return read_dbap(
        _text(vessel_count, berth_count, arrivals, np.zeros(berth_count, int), minutes.astype(int), *limits)
    )
