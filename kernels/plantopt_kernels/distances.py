"""Tables of distances as people fill them in: often one half, with the way back understood."""

from collections.abc import Sequence

import numpy as np

from plantopt.notices import Notice, note, warning
from plantopt_kernels.arrays import Floats
from plantopt_kernels.validation import Faults, quote


def mirrored(path: str, given: Floats, ids: Sequence[str], faults: Faults, notices: list[Notice]) -> Floats:
    """`given` is [from, to], with NaN where there is no row. A trip without a length gets that of its way back."""
    apart, table = ~np.eye(len(ids), dtype=bool), path.rpartition(".")[2]
    is_listed, is_positive = apart & ~np.isnan(given), apart & (given > 0)
    # A whole matrix of zeros, with its diagonal, is deliberate. Rows of zeros have lost their column of lengths.
    if is_listed.any() and not is_positive.any() and np.isnan(given.diagonal()).any():
        faults.add(path, "has no length above 0; each row needs its length")
    # People also fill the unused half with zeros. Then no pair has a length both ways, and most have one.
    pair_count, one_way_count = (is_listed | is_listed.T).sum() // 2, is_positive.sum()
    is_half = not (is_positive & is_positive.T).any() and one_way_count > max(1, pair_count / 2)
    understood = is_listed.T & (~is_listed | (is_half & is_positive.T))
    result = np.where(understood, given.T, given)
    if count := int(understood.sum()):
        said = f"Trips that {table} gives one way only are as long the other way: {count:,}."
        notices.append(note("distance_mirrored", said))
    if len(free := np.argwhere(apart & (result == 0))):
        ends = [ids[end] for end in free[0]]
        said = f"Trips of length 0 in {table}: {len(free):,}, such as from {quote(ends[0])} to {quote(ends[1])}."
        notices.append(warning("zero_distance", said, ends))
    return result
