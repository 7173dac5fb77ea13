"""A legal request must not make work that cannot be stopped, or a reply far larger than itself."""

import itertools

import moocore
import numpy as np
import pytest

from plantopt.api.machining.v1 import machining_pb2 as api
from plantopt_kernels.cancellation import Cancelled, cancel_when
from plantopt_kernels.problems.machining.definition import PROBLEM
from plantopt_kernels.regression import least_squares
from plantopt_kernels.response_study.fit import percentage
from plantopt_kernels.search import hypervolume
from plantopt_kernels.search.populations.gravitation import Law, sample_work
from plantopt_kernels.validation import InvalidInput
from tests.response_study import costly


def test_fitting_stops_within_one_factorisation_of_a_cancel(monkeypatch):
    request, fits, fit = costly.scaled(api, 1), [], least_squares.fit
    monkeypatch.setattr(least_squares, "fit", lambda *arguments: fits.append(1) or fit(*arguments))
    with cancel_when(lambda: bool(fits)), pytest.raises(Cancelled):
        PROBLEM.read(request.instance, request.goal)
    assert len(fits) == 1


def refused_at(request):
    with pytest.raises(InvalidInput) as raised:
        PROBLEM.read(request.instance, request.goal)
    return [fault.path for fault in raised.value.faults]


def test_text_that_every_solution_repeats_is_limited():
    request = costly.with_warnings(api, 150_000)
    assert len(PROBLEM.read(request.instance, request.goal).notices) == 30
    assert refused_at(costly.with_warnings(api, 150_001)) == ["instance.models.formulas"]
    request.instance.responses[1].unit = "m" * 201
    request.instance.factors[0].unit = "s" * 100_000
    study = PROBLEM.read(request.instance, request.goal)
    assert (study.units[request.instance.responses[1].id], study.factors[0].unit) == ("m" * 200, "s" * 200)


def test_a_step_of_gravitational_search_is_shorter_on_many_runs():
    def iterations(runs, terms):
        errors = percentage.errors_of(np.ones((runs, terms)), np.ones(runs), 2)
        return sample_work(percentage.STEP, errors, Law(32, 100_000, 100, 20)).sent.count

    assert iterations(20, 10) > 1000
    assert iterations(2000, 300) < 20


def test_a_hypervolume_of_many_points_in_six_objectives_is_exact_and_can_be_cancelled():
    points, reference = np.random.default_rng(0).dirichlet(np.ones(6), 210), np.ones(6)
    assert hypervolume.hypervolume(points, reference) == pytest.approx(moocore.hypervolume(points, reference))
    shares = hypervolume.contributions(points[:20], reference)
    assert shares == pytest.approx(moocore.hv_contributions(points[:20], reference))
    checks = itertools.count()
    with cancel_when(lambda: next(checks) > 100), pytest.raises(Cancelled):
        hypervolume.hypervolume(points, reference)
