"""Replicates to shares: how often each treatment and each model won."""

import numpy as np

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt_kernels.arrays import Bools, Floats
from plantopt_kernels.problems.dimensional_accuracy.bootstrap.kernel import Replicates
from plantopt_kernels.problems.dimensional_accuracy.instance.study import COST, LEAVE_ONE_OUT_RMS, MIN_PPK, SLACK, Study
from plantopt_kernels.problems.dimensional_accuracy.models import MODELS


class Tally:
    """The replicates of all treatments so far."""

    def __init__(self, study: Study, wanted: int) -> None:
        self._study, self.count = study, 0
        # [field of Replicates, treatment, replicate]
        self._values = np.empty((len(Replicates._fields), len(study.fitted), wanted))

    def put(self, treatment: int, tile: Replicates, rows: int) -> None:
        """Stores a tile. The caller raises `count` once every treatment has its tile."""
        self._values[:, treatment, self.count : self.count + rows] = [each[:rows] for each in tile]

    def write(self, response: api.BootstrapResponse) -> None:
        """Into the rows that the response has for the treatments."""
        made, required = Replicates(*self._values[:, :, : self.count]), self._study.required_ppk
        qualifies = np.ones(made.min_ppk.shape, np.bool_)
        if required is not None:
            qualifies = (required - made.min_ppk <= SLACK) & (made.is_outside == 0)
        best = self._best_shares(made, qualifies)
        for treatment, row in enumerate(response.treatment_intervals):
            row.best_share = best[treatment]
            if required is not None:
                row.qualifying_share = qualifies[treatment].mean()
            for number, model in enumerate(MODELS):
                if share := (made.model[treatment] == number).mean():
                    response.model_shares.add(treatment_id=row.treatment_id, model=model, share=share)

    def _best_shares(self, made: Replicates, qualifies: Bools) -> Floats:
        """Treatments that tie share the win."""
        costs = {LEAVE_ONE_OUT_RMS: made.leave_one_out_rms, MIN_PPK: -made.min_ppk, COST: self._study.costs[:, None]}
        leading = qualifies
        for name in self._study.objectives:
            leading = leading & (costs[name] == np.where(leading, costs[name], np.inf).min(axis=0))
        return np.asarray((leading / np.maximum(leading.sum(axis=0), 1)).mean(axis=1))
