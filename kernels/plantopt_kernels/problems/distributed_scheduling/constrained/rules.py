"""The dispatch rules that shops use today, as scores."""

from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.distributed_scheduling.constrained.arrays import NEVER, Model
from plantopt_kernels.problems.distributed_scheduling.constrained.dispatch import SLACK, TRIP, Rule
from plantopt_kernels.problems.distributed_scheduling.instance.shop import HANDLING, TARDINESS
from plantopt_kernels.problems.distributed_scheduling.scalar_objective import ScalarObjective

# Apparent tardiness cost: how many mean durations of slack, and how many mean set-ups, cut a priority by e; and how
# many times its work the rest of a job is expected to take.
LOOK_AHEADS = ((6, 0.7, 1), (6, 2, 2), (3, 0.5, 1), (15, 0.7, 1), (6, 0.3, 1.5))
_FIRST = -1e12
_TIE = 1e-9


class Urgency(NamedTuple):
    """By operation. A part takes its due time and weight from the assembly that it goes into."""

    due: Floats
    weight: Floats
    # The time that it and all after it take, at the calendars' pace.
    remaining: Floats
    # The latest start that keeps every pin after it; inf if there is none.
    deadline: Floats
    duration: Floats


def topological_order(model: Model) -> Ints:
    """Each operation after all that it waits for."""
    remainder = model.remainder
    rank = np.zeros(len(remainder.whole.jobs.ids))
    rank[remainder.whole.constraints.job_order] = np.arange(len(remainder.whole.constraints.job_order))
    return np.argsort(rank[remainder.whole.operations.job[remainder.operations]], kind="stable")


def urgency_of(model: Model) -> Urgency:
    arrays, lists = model.arrays, model.as_lists()
    duration = np.minimum.reduceat(arrays.duration, arrays.first_option[:-1]).astype(float)
    last_interval = np.flatnonzero(arrays.closes == NEVER)
    stretch = np.where(
        arrays.worked[last_interval] > 0, arrays.opens[last_interval] / np.maximum(arrays.worked[last_interval], 1), 1
    )
    elapsed = np.minimum.reduceat(arrays.duration * stretch[arrays.run_calendar[arrays.mode]], arrays.first_option[:-1])
    due, remaining = list(lists.due), elapsed.tolist()
    weight = np.where(np.isfinite(arrays.due), arrays.weight, 0).tolist()
    deadline = np.where(arrays.pin >= 0, arrays.pin, np.inf).tolist()
    for operation in topological_order(model)[::-1].tolist():
        earlier = [(lists.previous[operation], lists.lag[operation])] * (lists.previous[operation] >= 0)
        feeds = range(lists.first_feed[operation], lists.first_feed[operation + 1])
        for before, lag in (*earlier, *((lists.feeder[feed], lists.feed_lag[feed]) for feed in feeds)):
            through = elapsed.item(before) + lag + remaining[operation]
            if (due[operation] - through, -through) < (due[before] - remaining[before], -remaining[before]):
                due[before], remaining[before] = due[operation], through
            weight[before] = max(weight[before], weight[operation])
            deadline[before] = min(deadline[before], deadline[operation] - lag - duration.item(before))
    return Urgency(np.minimum(due, NEVER), np.array(weight), np.array(remaining), np.array(deadline), duration)


def usual_rules(model: Model, urgency: Urgency) -> dict[str, Rule]:
    """The likeliest first."""
    arrays, latest = model.arrays, urgency.due - urgency.remaining
    plain, quickest = np.array([0, _TIE, _TIE, 0]), np.array([0, 1, 1, 0.0])
    rules = {}
    if np.isfinite(arrays.due).any():
        rules["earliest due date"] = Rule(urgency.due, latest, plain)
        rules |= {f"apparent tardiness cost {each}": apparent_cost(model, urgency, *each) for each in LOOK_AHEADS}
    rules["most work left"] = Rule(-urgency.remaining, latest, plain)
    rules["shortest time"] = Rule(urgency.duration, latest, quickest)
    if arrays.setup.any():
        rules["least set-up"] = Rule(-urgency.remaining / urgency.remaining.max(initial=1), latest, quickest)
    return {name: _pins_first(rule, urgency) for name, rule in rules.items()}


def apparent_cost(model: Model, urgency: Urgency, slack: float, setup: float, allowance: float) -> Rule:
    """The negative logarithm of the usual index."""
    mean, mean_setup = typical_times(model, urgency)
    ratio = np.log(np.maximum(urgency.duration, 0.1 * mean) / np.maximum(urgency.weight, 1e-6))
    weights = np.array([1 / (slack * mean), 1 / (setup * mean_setup), 1 / mean, 0])
    return Rule(ratio, urgency.due - allowance * urgency.remaining, weights)


def starting_rule(model: Model, urgency: Urgency, objective: ScalarObjective) -> Rule:
    """For tuning: a shift of 1 in its scores matters, but does not upset all."""
    arrays, (mean, _) = model.arrays, typical_times(model, urgency)
    rule = apparent_cost(model, urgency, *LOOK_AHEADS[0])
    if not objective.involves(TARDINESS):
        rule = rule._replace(base=-urgency.remaining / (3 * mean))
        rule.weights[SLACK] = 0
    if objective.involves(HANDLING):
        rule.weights[TRIP] = 3 / (arrays.haul_cost.mean() * arrays.distance.mean() or 1)
    return _pins_first(rule, urgency)


def _pins_first(rule: Rule, urgency: Urgency) -> Rule:
    return rule._replace(base=np.where(np.isfinite(urgency.deadline), _FIRST + urgency.deadline, rule.base))


def typical_times(model: Model, urgency: Urgency) -> tuple[float, float]:
    """Of a run in the house, and of a set-up."""
    arrays = model.arrays
    inside = urgency.duration[arrays.machine[arrays.first_option[:-1]] != arrays.outside]
    setups = arrays.setup[arrays.setup > 0]
    return max(float(inside.mean()) if len(inside) else 0, 1), float(setups.mean()) if len(setups) else 1
