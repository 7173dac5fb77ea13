"""A problem's JAX kernel with nothing around it."""

import jax
import numpy as np

from plantopt_kernels.device.hardware import open_hardware
from plantopt_kernels.device.scoring import Chunked
from plantopt_kernels.device.shapes import bucket
from plantopt_kernels.registry import all_problems


def encoding_of(problem_name, request):
    (problem,) = all_problems([problem_name])
    return problem.encode(problem.read(request.instance, request.goal))


def _compiled(encoding, genomes):
    """The jitted call, and its arguments on the device."""
    rows = open_hardware(1, "cpu").sizes.chunk_rows
    padded = encoding.pad(genomes, -(-len(genomes) // rows) * rows if len(genomes) > rows else bucket(len(genomes), 1))
    arguments = jax.device_put((encoding.data, padded))
    return jax.jit(Chunked(encoding.fitness, rows)).lower(*arguments).compile(), *arguments


def bare_kernel(encoding, genomes):
    """A function that gives the genomes' objectives in one jitted call, with everything on the device already."""
    compiled, *arguments = _compiled(encoding, genomes)
    return lambda: np.asarray(compiled(*arguments)[0])[: len(genomes)]


def compiled_scorer(encoding, most_rows):
    """A function from up to that many genomes to their objectives and violations."""
    compiled, data, sample = _compiled(encoding, np.tile(encoding.least, (most_rows, 1)))
    return lambda genomes: [
        np.array(each)[: len(genomes)] for each in compiled(data, encoding.pad(genomes, len(sample)))
    ]
