"""A problem's JAX kernel with nothing around it."""

import jax
import numpy as np

from plantopt_kernels.device.hardware import open_hardware
from plantopt_kernels.device.scoring import Chunked
from plantopt_kernels.device.shapes import bucket


def bare_kernel(encoding, genomes):
    """A function that gives the genomes' objectives in one jitted call, with everything on the device already."""
    rows = open_hardware(1, "cpu").sizes.chunk_rows
    padded = encoding.pad(genomes, -(-len(genomes) // rows) * rows if len(genomes) > rows else bucket(len(genomes), 1))
    arguments = jax.device_put((encoding.data, padded))
    compiled = jax.jit(Chunked(encoding.fitness, rows)).lower(*arguments).compile()
    return lambda: np.asarray(compiled(*arguments)[0])[: len(genomes)]
