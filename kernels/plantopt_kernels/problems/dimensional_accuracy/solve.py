"""The methods. Each treatment's compensation follows from the goal, so comparing them all is the proof."""

from dataclasses import replace
from typing import Any

import numpy as np

from plantopt_kernels.arrays import Floats
from plantopt_kernels.problems.dimensional_accuracy.check.outcome import Outcome, outcomes_of, ranked
from plantopt_kernels.problems.dimensional_accuracy.instance.read import can_be_built
from plantopt_kernels.problems.dimensional_accuracy.instance.settings import Settings, plan_of
from plantopt_kernels.problems.dimensional_accuracy.instance.study import MIN_PPK, Study
from plantopt_kernels.problems.dimensional_accuracy.max_min import max_min_change
from plantopt_kernels.runtime.ledger import Ranking
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.validation import quote

RANKING = Ranking(shows_nearest=True)
# Every solution reports on all treatments, so a reply holds runners-up only up to this many rows of features.
_MAX_REPLY_PAIRS = 200_000
# With less time left than loading the solver may take, the plan so far is offered first.
_SAFETY_SECONDS = 2.0


def least_squares_settings(study: Study) -> Settings:
    changes = np.array([fitted.fits[fitted.selected].change for fitted in study.fitted])
    return Settings(study.current.parameters + changes, study.current.corrections)


def exact(study: Study, _start: Any, run: Run) -> None:
    settings = least_squares_settings(study)
    if study.fits_max_min_ppk:
        for treatment in range(len(study.fitted)):
            if run.seconds_left < _SAFETY_SECONDS and not run.ledger.has_plan:
                _offer(study, settings, run)
            if run.stopped:
                _offer(study, settings, run)
                return
            if (parameters := _max_min_parameters(study, treatment, run)) is not None:
                settings.parameters[treatment] = parameters
    order = _offer(study, settings, run)
    if order[0].violations:
        run.ledger.add_conflicts([broken for outcome in order for broken in outcome.violations])
    else:
        first = study.objectives[0]
        run.ledger.add_bound(order[0].values[first] * (-1 if first == MIN_PPK else 1))


def paper(study: Study, _start: Any, run: Run) -> None:
    """Mandić et al. measure and summarise; they compensate nothing."""
    _offer(study, study.current, run)


def _max_min_parameters(study: Study, treatment: int, run: Run) -> Floats | None:
    if (change := max_min_change(study, treatment)) is not None:
        parameters: Floats = study.current.parameters[treatment] + change
        if can_be_built(study.features, parameters, study.current.corrections[treatment]):
            return parameters
    run.ledger.warn(
        f"For {quote(study.treatments.ids[treatment])} no compensation within range has the highest Ppk, as when all "
        "limits are on one side. It keeps its least-squares fit."
    )
    return None


def _offer(study: Study, settings: Settings, run: Run) -> list[Outcome]:
    """Offers the best treatments, and returns all in order."""
    order = ranked(study, outcomes_of(study, settings))
    run.evaluation_count += len(order)
    for place, outcome in enumerate(order[: run.ledger.wanted_count]):
        if place and (outcome.violations or run.seconds_left <= 0):
            break
        if place >= _MAX_REPLY_PAIRS // study.measured.error.size:
            run.ledger.warn(f"A reply of this size holds {place} solutions; each reports on every treatment.")
            break
        run.offer(plan_of(study.features, study.treatments, replace(settings, chosen=outcome.treatment)))
    return order


METHODS = {"exact": exact, "paper": paper}
