"""Which device runs the kernels, and the one table of sizes for each kind."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import jax


@dataclass(frozen=True)
class Sizes:
    """Work is measured in genes: rows times the padded length of a genome."""

    # Rows of one island, and the most genes that it may hold.
    population_rows: int
    population_genes: int
    # Genes bred and scored in one search step: enough for tens of milliseconds.
    step_genes: int
    # Rows that a kernel scores at once; on a CPU its state then stays in the cache.
    chunk_rows: int
    # The most genes in one Score call. A larger request is split.
    call_genes: int
    # The most genes in one merged call, for Score and for search. Without merging, a call is one piece of work.
    merged_score_genes: int
    merged_search_genes: int
    max_batch: int
    merges_search: bool


SIZES = {
    "cpu": Sizes(
        population_rows=256,
        population_genes=2**20,
        step_genes=2**21,
        chunk_rows=512,
        call_genes=2**21,
        merged_score_genes=2**19,
        merged_search_genes=2**24,
        max_batch=16,
        merges_search=False,
    ),
    # Reasoned from the width of a data-centre GPU, not measured.
    "gpu": Sizes(
        population_rows=8192,
        population_genes=2**24,
        step_genes=2**25,
        chunk_rows=65536,
        call_genes=2**25,
        merged_score_genes=2**25,
        merged_search_genes=2**28,
        max_batch=64,
        merges_search=True,
    ),
}
# A generous allowance for a gene and the temporaries that breeding and scoring it need.
_BYTES_PER_GENE = 128


class NoSuchDevice(Exception):
    pass


@dataclass(frozen=True)
class Hardware:
    kind: str
    device: Any
    sizes: Sizes


def fitted(sizes: Sizes, memory_bytes: int) -> Sizes:
    """The sizes, cut to what fits in that much device memory."""
    most = 1 << (max(memory_bytes // _BYTES_PER_GENE, 1).bit_length() - 1)
    return replace(
        sizes,
        # Many islands stay on the device at once.
        population_genes=min(sizes.population_genes, most // 16),
        call_genes=min(sizes.call_genes, most),
        merged_score_genes=min(sizes.merged_score_genes, most),
        merged_search_genes=min(sizes.merged_search_genes, most),
    )


def open_hardware(cores: int, wanted: str = "auto", cache_folder: Path | None = None) -> Hardware:
    """Sets JAX up for this process. Call it before any other use of JAX."""
    # XLA's threads would follow the node, not our budget. A call may move to one of them, so each lane needs one;
    # but a call that is split between them takes a second core and gets slower.
    os.environ.setdefault("PJRT_NPROC", str(cores))
    if "--xla_disable_hlo_passes" not in (flags := os.environ.get("XLA_FLAGS", "")):
        os.environ["XLA_FLAGS"] = f"--xla_disable_hlo_passes=cpu-parallel-task-assigner {flags}".strip()
    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    if cache_folder is not None:
        jax.config.update("jax_compilation_cache_dir", str(cache_folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
        # Those put the folder's path into every key, so a cache that was copied elsewhere would be of no use.
        jax.config.update("jax_persistent_cache_enable_xla_caches", "none")
    if wanted == "cpu":
        # Otherwise JAX would still reserve most of a GPU's memory.
        jax.config.update("jax_platforms", "cpu")
    else:
        try:
            device = jax.devices("gpu")[0]
        except RuntimeError as error:
            if wanted == "gpu":
                raise NoSuchDevice("JAX finds no GPU: install the `gpu` extra and an NVIDIA driver") from error
        else:
            memory = (device.memory_stats() or {}).get("bytes_limit")
            return Hardware("gpu", device, fitted(SIZES["gpu"], memory) if memory else SIZES["gpu"])
    return Hardware("cpu", jax.devices("cpu")[0], SIZES["cpu"])
