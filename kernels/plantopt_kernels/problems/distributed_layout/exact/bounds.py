"""Lower bounds on the total cost. They set capacity, balance and the cap on moves aside."""

import numpy as np

from plantopt_kernels.arrays import Floats
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.distributed_layout.instance.plant import Plant
from plantopt_kernels.problems.distributed_layout.production.candidate import first_move_costs, traffic
from plantopt_kernels.problems.distributed_layout.production.cheapest import lot_sources, shortest_routes


def nearest_neighbour_bound(plant: Plant) -> float:
    """As if every two machines stood as near as their allowed locations let them."""
    lengths = _least_lengths(plant)
    supply = lot_sources(plant, shortest_routes(plant, lengths[None])[1])[0].sum()
    held = (plant.products.carried * plant.products.holding_cost).sum()
    moving = np.where(plant.site.allowed, first_move_costs(plant), np.inf).min(axis=1).sum()
    return float(supply + held + moving + (traffic(plant, []) * lengths).sum())


def _least_lengths(plant: Plant) -> Floats:
    site = plant.site
    kinds, kind = np.unique(site.allowed, axis=0, return_inverse=True)
    apart = np.where(np.eye(plant.location_count, dtype=bool), site.distance.max(), site.distance)
    outward = np.array([apart[allowed].min(axis=0) for allowed in cancellable(kinds)])
    between = np.array([outward[:, allowed].min(axis=1) for allowed in cancellable(kinds)]).T
    lengths = between[np.ix_(kind.ravel(), kind.ravel())]
    np.fill_diagonal(lengths, np.where(site.allowed, site.distance.diagonal(), np.inf).min(axis=1))
    return lengths
