"""pymoo's algorithms with their default operators. Our compiled kernel scores their populations, in process."""

import time

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.brkga import BRKGA
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling

from benchmarks.kernels import compiled_scorer, encoding_of
from plantopt.api.common.v1 import common_pb2 as common

_MOST_ROWS = 128


class _Scored(Problem):
    """`decode` turns pymoo's variables into our genomes."""

    def __init__(self, encoding, decode, bounds, signs=(1,)):
        super().__init__(n_var=len(bounds[0]), n_obj=len(signs), n_ieq_constr=1, xl=bounds[0], xu=bounds[1])
        self.decode, self._signs, self._score = decode, np.array(signs), compiled_scorer(encoding, _MOST_ROWS)

    def _evaluate(self, variables, out, *_, **__):
        objectives, out["G"] = self._score(self.decode(variables))
        out["F"] = objectives[:, : self.n_obj] * self._signs


def _trace(problem, algorithm, trial, generations=10**9):
    """Of the best that it holds at each mark."""
    began, trace, marks = time.monotonic(), [], list(trial.marks)
    algorithm.setup(problem, termination=("n_gen", generations), seed=trial.seed)
    held = None
    while marks and algorithm.has_next():
        algorithm.next()
        while marks and time.monotonic() - began > marks[0]:
            trace += [held] * (held is not None)
            marks.pop(0)
        held = time.monotonic() - began, problem.decode(algorithm.opt.get("X"))
        if trial.optimum and algorithm.opt[0].feas and round(algorithm.opt[0].F[0], 3) <= trial.optimum:
            break
    return [*trace, held]


def nsga2(trial, generations=10**9):
    encoding, request = encoding_of(trial.problem, trial.request), trial.request
    signs = [1 if aim.sense == common.SENSE_MINIMIZE else -1 for aim in request.goal.objectives]
    problem = _Scored(encoding, np.asarray, (encoding.least, encoding.most), signs)
    return _trace(problem, NSGA2(pop_size=request.options.max_solution_count or 50), trial, generations)


def slicing_trees(trial):
    """Random keys give the order of the leaves, the order of the cuts and their directions."""
    encoding = encoding_of(trial.problem, trial.request)
    leaves = (len(encoding.least) + 2) // 3

    def decode(keys):
        order, cuts, directions = np.split(keys, [leaves, 2 * leaves - 1], axis=1)
        return np.hstack([order.argsort(), cuts.argsort().argsort(), directions > 0.5])

    problem = _Scored(encoding, decode, (np.zeros(3 * leaves - 2), np.ones(3 * leaves - 2)))
    return _trace(problem, BRKGA(n_elites=20, n_offsprings=70, n_mutants=10), trial)


def integer_ga(trial):
    """As in pymoo's guide to discrete variables."""
    encoding, rounded = encoding_of(trial.problem, trial.request), {"vtype": float, "repair": RoundingRepair()}
    algorithm = GA(
        pop_size=100,
        sampling=IntegerRandomSampling(),
        crossover=SBX(prob=1.0, eta=3.0, **rounded),
        mutation=PM(prob=1.0, eta=3.0, **rounded),
    )
    problem = _Scored(encoding, lambda variables: variables.astype(np.int32), (encoding.least, encoding.most))
    return _trace(problem, algorithm, trial)
