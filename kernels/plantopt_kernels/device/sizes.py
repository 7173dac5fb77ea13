"""The one table of sizes for each kind of device."""

from dataclasses import dataclass, replace

from plantopt_kernels.device.shapes import power_of_two_within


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
    # A round over fewer rows than this takes as long as one over this many, because the device is not filled.
    filling_rows: int = 1
    # Work on at most this many rows runs on the host's cores, which finish it before a GPU has launched its kernels.
    host_rows: int = 0

    def round_count(self, rows: int, row_genes: int) -> int:
        """How many rounds over these rows, one after another, make a search step."""
        return max(1, self.step_genes // (max(rows, self.filling_rows) * row_genes))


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
        filling_rows=8192,
        host_rows=256,
    ),
}
# A generous allowance for a gene and the temporaries that breeding and scoring it need.
_BYTES_PER_GENE = 128


def fitted(sizes: Sizes, memory_bytes: int) -> Sizes:
    """The sizes, cut to what fits in that much device memory."""
    most = power_of_two_within(memory_bytes // _BYTES_PER_GENE)
    return replace(
        sizes,
        # Many islands stay on the device at once.
        population_genes=min(sizes.population_genes, most // 16),
        call_genes=min(sizes.call_genes, most),
        merged_score_genes=min(sizes.merged_score_genes, most),
        merged_search_genes=min(sizes.merged_search_genes, most),
    )
