"""The forms that loops and sums take on a GPU."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from plantopt_kernels.device.loops import repeat, sums_at, tracing_for_gpu

pytestmark = pytest.mark.usefixtures("resources")


@pytest.mark.parametrize(
    ("for_gpu", "count", "most", "trips"),
    [
        (False, 21, 64, 21),
        (True, 21, 64, 32),
        (True, 64, 64, 64),
        (True, 0, 64, 0),
        (True, 3, 8, 8),
        (True, 17, 20, 20),
    ],
)
def test_a_gpu_makes_whole_blocks_of_trips_and_never_passes_the_padded_size(for_gpu, count, most, trips):
    def visits(count):
        return repeat(count, lambda place, seen: seen.at[place].add(1), jnp.zeros(80, jnp.int32), most)

    with tracing_for_gpu(for_gpu):
        assert jax.jit(visits)(np.int32(count)).tolist() == [1] * trips + [0] * (80 - trips)


def test_a_short_loop_on_a_gpu_never_tests_its_count():
    with tracing_for_gpu(True):
        program = jax.make_jaxpr(lambda count: repeat(count, lambda place, total: total + place, count, 8))(np.int32(3))
    assert "while" not in str(program)


@pytest.mark.parametrize("size", [0, 1e-200, 1e-9, 1, 1e12])
def test_sums_on_a_gpu_do_not_depend_on_the_order_of_adding(size):
    random = np.random.default_rng(0)
    index, values, order = random.integers(5, size=1000), size * random.normal(1, 2, 1000), random.permutation(1000)
    with tracing_for_gpu(True):
        sums, shuffled = (np.asarray(sums_at((5,), index[at], jnp.asarray(values[at]))) for at in (slice(None), order))
    assert sums.tolist() == shuffled.tolist()
    np.testing.assert_allclose(sums, [math.fsum(values[index == at]) for at in range(5)], rtol=1e-14)
