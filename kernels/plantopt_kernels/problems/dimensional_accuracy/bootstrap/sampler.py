"""One treatment's parts as the kernel takes them, and the random draws for it."""

import numpy as np

from plantopt_kernels.device.encoding import Encoding
from plantopt_kernels.device.hardware import Hardware
from plantopt_kernels.device.program import Work
from plantopt_kernels.device.shapes import bucket, framed, power_of_two_within
from plantopt_kernels.problems.dimensional_accuracy.bootstrap.kernel import Draws, Sample, replicate
from plantopt_kernels.problems.dimensional_accuracy.corrections import rule_of
from plantopt_kernels.problems.dimensional_accuracy.fitness import StudyEncoding, feature_width
from plantopt_kernels.problems.dimensional_accuracy.instance.study import Study
from plantopt_kernels.problems.dimensional_accuracy.models import MODELS

# A matrix product does about this many cells in the time of one gene.
_CELLS_PER_GENE = 64
# Small studies are padded to one shape. With more parts than this, that padding would take too much memory.
_MANY_PARTS = 4096
_MOST_COLUMNS = max(map(len, MODELS.values()))


class Sampler:
    def __init__(self, study: Study, treatment: int, assumed_count: int) -> None:
        self._study, self._treatment, measured = study, treatment, study.measured
        readings = measured.readings[treatment]
        self._part, self._feature, self.part_count = readings.part, readings.feature, readings.part_count
        self._distance = readings.deviation - measured.error[treatment, self._feature]
        self._summarised = (measured.summary_row[treatment] >= 0) & (measured.sd[treatment] > 0)
        counts = measured.count[treatment, self._summarised]
        self._summary_counts = np.where(counts > 0, counts, assumed_count)
        self._depth = bucket(self.part_count, 32)
        self._width = bucket(len(study.features.ids), 1) if self.part_count > _MANY_PARTS else feature_width(study)
        self._genes = max(self._depth, len(MODELS) * self._width, self._depth * self._width // _CELLS_PER_GENE)

    def tile_rows(self, hardware: Hardware) -> int:
        return min(hardware.sizes.population_rows, power_of_two_within(hardware.sizes.step_genes // self._genes))

    def sample(self) -> Sample:
        features, measured, treatment = self._study.features, self._study.measured, self._treatment
        fitted, depth, width = self._study.fitted[treatment], self._depth, self._width
        moments = np.empty((depth, 3, width))
        for power in range(3):
            sums = np.bincount(self._part * width + self._feature, self._distance**power, depth * width)
            moments[:, power] = sums.reshape(depth, width)
        allowed = fitted.fits.keys() if self._study.model_is_automatic else {fitted.selected}
        bases, effects = np.zeros((2, len(MODELS), width, _MOST_COLUMNS))
        for number, model in enumerate(MODELS):
            if model in allowed and (fit := fitted.fits[model]).columns:
                design = fitted.design[:, fit.columns]
                bases[number, np.flatnonzero(features.in_fit), : len(fit.columns)] = fit.basis
                effect = design @ np.linalg.inv(fit.basis.T @ design[features.in_fit])
                effects[number] = framed(effect, (width, _MOST_COLUMNS), np.float64)
        rule = rule_of(self._study, treatment)
        return Sample(
            moments=moments,
            error=framed(measured.error[treatment], (width,), np.float64),
            sd=framed(np.nan_to_num(measured.sd[treatment]), (width,), np.float64),
            in_fit=framed(features.in_fit, (width,), np.bool_),
            has_ppk=framed(measured.has_ppk[treatment], (width,), np.bool_),
            summarised=framed(self._summarised, (width,), np.bool_),
            rule=rule._replace(
                lower=framed(rule.lower, (1, width), np.float64, fill=-np.inf),
                upper=framed(rule.upper, (1, width), np.float64, fill=np.inf),
                target=framed(rule.target, (1, width), np.float64),
                rounding=framed(rule.rounding, (1, width), np.float64),
                is_outlier=framed(rule.is_outlier, (1, width), np.bool_),
                may_correct=framed(rule.may_correct, (1, width), np.bool_),
                margin_per_sd=framed(rule.margin_per_sd, (1, width), np.float64),
            ),
            bases=bases,
            effects=effects,
            allowed=np.array([model in allowed for model in MODELS]),
            feature_count=np.array(max(features.in_fit.sum(), 1), np.float64),
        )

    def work(self, sample: Sample, random: np.random.Generator, rows: int) -> Work:
        """Parts are drawn with replacement. A summary has none, so its mean and S are drawn as a normal sample's."""
        drawn = random.integers(0, max(self.part_count, 1), (rows, self.part_count))
        weights = np.bincount((drawn + self._depth * np.arange(rows)[:, None]).ravel(), minlength=rows * self._depth)
        shift, sd = np.zeros((2, rows, self._width))
        columns, counts = np.flatnonzero(self._summarised), self._summary_counts
        given, shape = self._study.measured.sd[self._treatment, columns], (rows, len(columns))
        shift[:, columns] = given / np.sqrt(counts) * random.standard_normal(shape)
        sd[:, columns] = given * np.sqrt(random.chisquare(counts - 1, shape) / (counts - 1))
        draws = Draws(weights.reshape(rows, -1).astype(np.float64), shift, sd)
        return Work(replicate, sample, draws, rows, rows * self._genes, rows * self._genes)


def search_work(hardware: Hardware, encoding: Encoding) -> list[Work]:
    assert isinstance(encoding, StudyEncoding)
    sampler = Sampler(encoding.study, 0, assumed_count=2)
    return [sampler.work(sampler.sample(), np.random.default_rng(0), sampler.tile_rows(hardware))]
