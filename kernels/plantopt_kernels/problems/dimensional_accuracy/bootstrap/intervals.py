"""Replicates to intervals and shares."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt_kernels.arrays import Bools, Floats
from plantopt_kernels.assessment import ABSOLUTE_TOLERANCE
from plantopt_kernels.problems.dimensional_accuracy.bootstrap.kernel import Replicates
from plantopt_kernels.problems.dimensional_accuracy.check.outcome import Outcome, outcomes_of
from plantopt_kernels.problems.dimensional_accuracy.instance.study import COST, LEAVE_ONE_OUT_RMS, MIN_PPK, Study
from plantopt_kernels.problems.dimensional_accuracy.models import MODELS

# Single features' Ppk are kept for the first replicates only, up to this many values over all treatments.
_MAX_KEPT = 10_000_000


class Tally:
    """The replicates of all treatments so far."""

    def __init__(self, study: Study, wanted: int) -> None:
        self._study, self.count = study, 0
        treatments, features = study.measured.error.shape
        self.detailed_count = min(wanted, _MAX_KEPT // (treatments * features))
        # [as measured or predicted, treatment, feature, replicate]
        self._ppk = np.empty((2, treatments, features, self.detailed_count), np.float32)
        self._min_ppk = np.empty((2, treatments, wanted))
        self._model, self._unseen, self._outside = np.empty((3, treatments, wanted))

    def put(self, treatment: int, tile: Replicates, rows: int) -> None:
        """They count once every treatment has them, and `count` is raised."""
        span = slice(self.count, self.count + rows)
        for stage, ppk in enumerate((tile.ppk, tile.predicted_ppk)):
            self._min_ppk[stage, treatment, span] = ppk[:rows].min(axis=1)
            room = self._ppk[stage, treatment, :, span]
            room[:] = ppk[: room.shape[1], : room.shape[0]].T
        self._model[treatment, span], self._outside[treatment, span] = tile.model[:rows], tile.outside[:rows]
        self._unseen[treatment, span] = tile.leave_one_out_rms[:rows]

    def write(self, response: api.BootstrapResponse, predicted: Sequence[Outcome], confidence: float) -> None:
        study, made = self._study, slice(self.count)
        qualifies = self._qualifies()
        best = self._best_shares(qualifies)
        for treatment, stages in enumerate(zip(outcomes_of(study, study.current), predicted, strict=True)):
            name, rated = study.treatments.ids[treatment], np.flatnonzero(study.measured.has_ppk[treatment])
            row = response.treatment_intervals.add(treatment_id=name, best_share=best[treatment])
            if study.required_ppk is not None:
                row.qualifying_share = qualifies[treatment].mean()
            for number, model in enumerate(MODELS):
                if share := (self._model[treatment, made] == number).mean():
                    response.model_shares.add(treatment_id=name, model=model, share=share)
            if not len(rated):
                continue
            lowest = np.array([stage.values[MIN_PPK] for stage in stages])
            before, after = _intervals(lowest, self._min_ppk[:, treatment, made], confidence)
            row.min_ppk.CopyFrom(before)
            row.predicted_min_ppk.CopyFrom(after)
            columns = [
                _intervals(stage.ppk[rated], kept[treatment, rated, made], confidence)
                for stage, kept in zip(stages, self._ppk, strict=True)
            ]
            for feature, before, after in zip(rated, *columns, strict=True):
                response.feature_intervals.add(
                    treatment_id=name, feature_id=study.features.ids[feature], ppk=before, predicted_ppk=after
                )

    def _qualifies(self) -> Bools:
        """[treatment, replicate]"""
        lowest, required = self._min_ppk[1, :, : self.count], self._study.required_ppk
        if required is None:
            return np.ones(lowest.shape, np.bool_)
        return np.maximum(required - lowest, self._outside[:, : self.count]) <= ABSOLUTE_TOLERANCE

    def _best_shares(self, qualifies: Bools) -> Floats:
        """Treatments that tie share the win."""
        costs = {
            LEAVE_ONE_OUT_RMS: self._unseen[:, : self.count],
            MIN_PPK: -self._min_ppk[1, :, : self.count],
            COST: self._study.costs[:, None],
        }
        leading = qualifies
        for name in self._study.objectives:
            leading = leading & (costs[name] == np.where(leading, costs[name], np.inf).min(axis=0))
        return np.asarray((leading / np.maximum(leading.sum(axis=0), 1)).mean(axis=1))


def _intervals(values: Floats, replicates: NDArray[Any], confidence: float) -> list[api.Interval]:
    """One for each row. The ends are replicates themselves, since some may be infinite."""
    tail = int((1 - confidence) / 2 * (replicates.shape[1] - 1))
    ends = np.sort(replicates)[:, [tail, -1 - tail]].tolist()
    return [
        api.Interval(value=value, low=low if math.isfinite(low) else None, high=high if math.isfinite(high) else None)
        for value, (low, high) in zip(values.tolist(), ends, strict=True)
    ]
