from collections import Counter

import jax
import numpy as np
import pytest

from plantopt_kernels.search.populations import permutations

SIX = np.int32(6)
ROW = [3, 0, 5, 1, 4, 2, 0, 0]


def rows_of(row, count):
    return np.tile(np.array(row, np.int16), (count, 1))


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
