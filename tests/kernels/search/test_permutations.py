from collections import Counter

import jax
import numpy as np
import pytest

from plantopt_kernels.search import permutations

SIX = np.int32(6)
ROW = [3, 0, 5, 1, 4, 2, 0, 0]


def column(*values):
    return np.array(values, np.int32)[:, None]


def rows_of(row, count):
    return np.tile(np.array(row, np.int16), (count, 1))


@pytest.mark.parametrize(
    ("move", "forwards", "backwards"),
    [
        (permutations.swap, [3, 4, 5, 1, 0, 2], [3, 4, 5, 1, 0, 2]),
        (permutations.insert, [3, 5, 1, 4, 0, 2], [3, 4, 0, 5, 1, 2]),
        (permutations.reverse, [3, 4, 1, 5, 0, 2], [3, 4, 1, 5, 0, 2]),
    ],
)
def test_moves_worked_by_hand(move, forwards, backwards):
    moved = jax.jit(move)(rows_of(ROW, 3), column(1, 4, 2), column(4, 1, 2))
    assert moved.tolist() == [[*forwards, 0, 0], [*backwards, 0, 0], ROW]


def test_random_moves_reach_every_neighbour_and_nothing_else():
    expected = set()
    for a in range(6):
        for b in set(range(6)) - {a}:
            swapped, inserted, (low, high) = list(ROW), list(ROW), sorted((a, b))
            swapped[a], swapped[b] = ROW[b], ROW[a]
            inserted.insert(b, inserted.pop(a))
            expected |= {tuple(swapped), tuple(inserted), (*ROW[:low], *ROW[low : high + 1][::-1], *ROW[high + 1 :])}
    move = jax.jit(lambda rows, length: permutations.random_move(jax.random.key(1), rows, length, 0.3, 0.3))
    assert set(map(tuple, move(rows_of(ROW, 2000), SIX).tolist())) == expected
    assert (move(rows_of([0] * 8, 2000), np.int32(1)) == 0).all()


def test_crossover_keeps_shared_genes_and_fills_gaps_evenly():
    first, second = rows_of([0, 1, 2, 3, 4, 5, 0, 0], 4000), rows_of([1, 0, 2, 4, 3, 5, 0, 0], 4000)
    children = np.asarray(jax.jit(permutations.shared_gene_crossover)(jax.random.key(0), first, second, SIX))
    # The first place of each exchanged pair is a fair coin, and its second place follows a parent half of the time.
    # Where both do not, the two genes left over go either way: 2 x 2 x 2 children, the crossed ones 1 in 32 each.
    counts = Counter(map(tuple, children.tolist()))
    assert all(sorted(child[:6]) == list(range(6)) and (child[2], *child[5:]) == (2, 5, 0, 0) for child in counts)
    assert len(counts) == 8
    crossed = sum(count for child, count in counts.items() if child[1] > 2)
    assert crossed / 4000 == pytest.approx(1 / 8, abs=0.02)


def test_inverse_and_repeats():
    assert jax.jit(permutations.inverse)(rows_of(ROW, 1), SIX).tolist() == [[1, 3, 5, 0, 4, 2, 6, 7]]
    rows = np.array([ROW, [3, 0, 5, 1, 4, 3, 0, 0]], np.int16)
    assert jax.jit(permutations.has_repeats)(rows, SIX).tolist() == [False, True]
