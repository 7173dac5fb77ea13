"""The designs that a search chooses from, and how it compares them."""

from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.carport.instance.frame import Design, Frame

# Sums of the same numbers in another order agree to about this share.
SAME = 1e-11
_MOST_NUMBERS = 2**21


class Candidate(NamedTuple):
    """`violation` is 0 if it passes; `value` is its mass or cost."""

    violation: float
    value: float
    utilization: float
    design: Design

    def rank(self) -> tuple[float, ...]:
        """Rounded, so that the utilization decides between designs of the same value."""
        return tuple(float(f"{each:.11g}") for each in self[:3])


class Space:
    """A design holds sections, a genome their places in each group's list. Methods take either as [..., group]."""

    def __init__(self, frame: Frame) -> None:
        options = frame.groups.options
        self.cap = frame.goal.max_section_count
        self.counts = np.array([len(each) for each in options])
        self.groups = np.arange(len(options))
        # [group, gene]; past its end, a list repeats its largest section.
        self.options = np.array([np.pad(each, (0, self.counts.max() - len(each)), "edge") for each in options])
        # These three are [group, section].
        self.values = frame.table(frame.goal.objective_names[0])
        self.gene_of = np.full(self.values.shape, -1)
        for group, each in enumerate(options):
            self.gene_of[group, each] = np.arange(len(each))
        self.allowed = self.gene_of >= 0

        # Groups of the same lengths and lists, such as the columns of each frame, have the same kind.
        listed = np.where(self.allowed, self.values, -1).astype(np.float32)
        self.kind = np.unique(listed, axis=0, return_inverse=True)[1]
        self.least = np.where(self.allowed, self.values, np.inf).min(axis=1)
        # A typical step in value; never 0, even if all stock is free.
        self.scale = float(self.values[self.allowed].mean()) or 1.0
        self.is_capped = self.cap < min(len(options), self.allowed.any(axis=0).sum())

    def value(self, designs: Ints) -> Floats:
        return np.asarray(self.values[self.groups, designs].sum(axis=-1))

    def designs(self, genomes: Ints) -> Ints:
        return self.options[self.groups, genomes]

    def genomes(self, designs: Ints) -> Ints:
        return self.gene_of[self.groups, designs]

    def keeps_cap(self, designs: Ints) -> Bools:
        if not self.is_capped:
            return np.ones(designs.shape[:-1], bool)
        return np.asarray(np.count_nonzero(np.diff(np.sort(designs)), axis=-1) < self.cap)

    def rounded_to_cap(self, designs: Ints) -> Ints:
        """Each row keeps the sections that it uses most; the other groups take the next larger of those."""
        if not self.is_capped:
            return designs
        if len(designs) > 1 and designs.size * self.cap > _MOST_NUMBERS:
            return np.concatenate([self.rounded_to_cap(half) for half in cancellable(np.array_split(designs, 2))])
        rows, genomes = np.arange(len(designs))[:, None], self.genomes(designs)
        use = np.zeros((len(designs), self.values.shape[1]))
        np.add.at(use, (rows, designs), self.values[self.groups, designs] + SAME * self.scale)
        use[:, self.options[self.counts == 1, 0]] = np.inf
        # [row, kept section, group]
        genes = self.gene_of.T[np.argsort(-use, kind="stable")[:, : self.cap]]
        steps, longest = genes - genomes[:, None], self.options.shape[1]
        distance = np.where(genes < 0, 2 * longest, np.where(steps < 0, longest - steps, steps))
        nearest = np.take_along_axis(genes, distance.argmin(axis=1, keepdims=True), axis=1)[:, 0]
        return self.designs(np.where(nearest < 0, genomes, nearest))
