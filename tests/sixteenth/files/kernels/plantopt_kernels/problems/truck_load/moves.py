"""Annealing moves: a crate is loaded or unloaded, or a loaded one gives its place to another."""

import math
from typing import NamedTuple

import numpy as np
from plantopt_kernels.problems.truck_load.instance import Dock

from plantopt_kernels.arrays import Bools, Floats
from plantopt_kernels.search.annealing import Annealer
from plantopt_kernels.search.metropolis import Moves
from plantopt_kernels.search.native import RandomState, below, native, random_state

# The two crates that change sides; the same one twice for a single crate.
Flip = tuple[int, int]


class Model(NamedTuple):
    mass: Floats
    value: Floats
    pinned: Bools


class Chain(NamedTuple):
    loaded: Bools
    best: Bools
    # One number: the mass that still fits.
    room: Floats
    random: RandomState


def chain_from(dock: Dock, loaded: Bools, random: np.random.Generator) -> Chain:
    return Chain(loaded.copy(), loaded.copy(), np.array([dock.capacity - dock.mass @ loaded]), random_state(random))


@native
def _added(column: Floats, chain: Chain, flip: Flip) -> float:
    first, second = flip
    return float((1 - 2 * chain.loaded[first]) * (column[first] - column[second] * (first != second)))


@native
def cost(model: Model, chain: Chain) -> float:
    left = 0.0
    for crate in range(len(model.value)):
        left += model.value[crate] * (not chain.loaded[crate])
    return left


@native
def propose(model: Model, chain: Chain) -> tuple[bool, Flip]:
    first, second = below(chain.random, len(model.mass)), below(chain.random, len(model.mass))
    second = first if chain.loaded[first] == chain.loaded[second] else second
    return not (model.pinned[first] or model.pinned[second]), (first, second)


@native
def delta(model: Model, chain: Chain, flip: Flip, _threshold: float) -> float:
    return -_added(model.value, chain, flip) if _added(model.mass, chain, flip) <= chain.room[0] else math.inf


@native
def commit(model: Model, chain: Chain, flip: Flip) -> None:
    first, second = flip
    chain.room[0] -= _added(model.mass, chain, flip)
    chain.loaded[first], chain.loaded[second] = not chain.loaded[first], not chain.loaded[second]


@native
def record_best(_model: Model, chain: Chain) -> None:
    for crate in range(len(chain.loaded)):
        chain.best[crate] = chain.loaded[crate]


def _example() -> tuple[Model, Chain]:
    dock = Dock({"a": 0}, np.ones(1), np.ones(1), np.zeros(1, bool), 1.0)
    return Model(dock.mass, dock.value, dock.pinned), chain_from(dock, dock.pinned, np.random.default_rng(0))


ANNEALER = Annealer(Moves(cost, propose, delta, commit, record_best=record_best), _example)
