"""Pareto tools and hypervolume, against brute force."""

import itertools

import numpy as np
import pytest

from plantopt_kernels.search import hypervolume, pareto


def by_inclusion_and_exclusion(points, reference):
    subsets = (rows for size in range(1, len(points) + 1) for rows in itertools.combinations(points, size))
    return sum(-((-1) ** len(rows)) * np.maximum(reference - np.max(rows, axis=0), 0).prod() for rows in subsets)


def on_a_sphere(rows, objectives):
    points = np.random.default_rng(objectives).random((rows, objectives))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


@pytest.mark.parametrize("objectives", [1, 2, 3, 5])
def test_the_front_has_each_non_dominated_point_once(objectives):
    points = np.random.default_rng(objectives).integers(0, 12, (600, objectives)).astype(float)
    points[3] = [*[-1] * (objectives - 1), np.nan]
    covers = (points[:, None] <= points[None]).all(axis=2)
    beaten = (covers & ~covers.T).any(axis=0) | np.triu(covers, 1).any(axis=0)
    front = pareto.non_dominated(points)
    assert sorted(front) == [row for row in range(600) if row != 3 and not beaten[row]]
    assert (np.diff(points[front, 0]) >= 0).all()
    assert pareto.non_dominated(points[:0]) == []


@pytest.mark.parametrize("objectives", [1, 2, 3, 4, 6])
def test_hypervolume_and_its_gradient(objectives):
    points, reference = np.random.default_rng(objectives).random((7, objectives)), np.full(objectives, 0.95)
    volume = by_inclusion_and_exclusion(points, reference)
    assert hypervolume.hypervolume(points, reference) == pytest.approx(volume)
    assert hypervolume.hypervolume(points + 1, reference) == 0
    if objectives > 1:
        nudges = 1e-7 * np.eye(points.size).reshape(-1, *points.shape)
        slopes = [(by_inclusion_and_exclusion(points + nudge, reference) - volume) / 1e-7 for nudge in nudges]
        np.testing.assert_allclose(hypervolume.gradient(points, reference).ravel(), slopes, atol=1e-6)


@pytest.mark.parametrize(("objectives", "share"), [(2, 1 - 1e-12), (3, 0.95)])
def test_the_best_subset(objectives, share):
    points, reference = on_a_sphere(11, objectives), np.full(objectives, 1.1)
    best = max(by_inclusion_and_exclusion(rows, reference) for rows in itertools.combinations(points, 4))
    chosen = hypervolume.best_subset(points, 4, reference)
    assert len(set(chosen)) == 4
    assert by_inclusion_and_exclusion(points[chosen], reference) >= share * best


def test_exchanges_never_lose_volume_and_mend_a_poor_choice():
    front = np.random.default_rng(0).dirichlet([1, 1, 1], 60)
    huddled, reference = np.argsort(front[:, 0])[-4:].tolist(), np.ones(3)
    choices = [huddled, *hypervolume.exchanges(front, huddled, 4, reference)]
    volumes = [by_inclusion_and_exclusion(front[rows], reference) for rows in choices]
    assert min(np.diff(volumes)) > -1e-12 and volumes[-1] > 1.5 * volumes[0]


def test_a_thinned_front_keeps_its_ends_and_leaves_no_wide_gap():
    along = np.linspace(0, 1, 5000) ** 3
    rows = pareto.one_per_cell(np.column_stack([along, 1 - along]), 100)
    assert len(rows) <= 102 and (rows[0], rows[-1]) == (0, 4999) and np.diff(along[rows]).max() < 0.04
