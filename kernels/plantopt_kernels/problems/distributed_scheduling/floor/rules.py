"""The dispatch rules that shops use today, as scores."""

from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.distributed_scheduling.floor.arrays import NEVER, Model
from plantopt_kernels.problems.distributed_scheduling.floor.dispatch import Rule

# Apparent tardiness cost: how many mean durations of slack, and how many mean set-ups, cut a priority by e.
_LOOK_AHEADS = ((2, 1), (6, 1), (20, 1), (6, 0.3), (6, 4), (60, 2))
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


def workable_order(model: Model) -> Ints:
    """Each operation after all that it waits for."""
    remainder = model.remainder
    rank = np.zeros(len(remainder.whole.jobs.ids))
    rank[remainder.whole.floor.job_order] = np.arange(len(remainder.whole.floor.job_order))
    return np.argsort(rank[remainder.whole.operations.job[remainder.operations]], kind="stable")


def urgency_of(model: Model) -> Urgency:
    arrays, lists = model.arrays, model.as_lists()
    duration = np.minimum.reduceat(arrays.duration, arrays.first_option[:-1]).astype(float)
    last_spell = np.flatnonzero(arrays.closes == NEVER)
    stretch = np.where(
        arrays.worked[last_spell] > 0, arrays.opens[last_spell] / np.maximum(arrays.worked[last_spell], 1), 1
    )
    elapsed = np.minimum.reduceat(arrays.duration * stretch[arrays.run_calendar[arrays.mode]], arrays.first_option[:-1])
    due, remaining = list(lists.due), elapsed.tolist()
    weight = np.where(np.isfinite(arrays.due), arrays.weight, 0).tolist()
    deadline = np.where(arrays.pin >= 0, arrays.pin, np.inf).tolist()
    for operation in workable_order(model)[::-1].tolist():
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
    mean, mean_setup = typical_times(model, urgency)
    plain = np.array([0, _TIE, _TIE, _TIE * mean, 0])
    rules = {}
    if np.isfinite(arrays.due).any():
        rules["earliest due date"] = Rule(urgency.due, latest, plain)
        ratio = np.log(np.maximum(urgency.duration, 0.1 * mean) / np.maximum(urgency.weight, 1e-6))
        for slack, setup in _LOOK_AHEADS:
            weights = np.array([1 / (slack * mean), 1 / (setup * mean_setup), 1 / mean, _TIE, 0])
            rules[f"apparent tardiness cost {slack} {setup}"] = Rule(ratio, latest, weights)
        rules["least slack"] = Rule(latest, latest, plain)
    rules["most work left"] = Rule(-urgency.remaining, latest, plain)
    rules["shortest time"] = Rule(urgency.duration, latest, np.array([0, 1, 1, _TIE, 0]))
    if arrays.setup.any():
        rules["least set-up"] = Rule(
            -urgency.remaining / urgency.remaining.max(initial=1), latest, np.array([0, 1, 1, _TIE, 0])
        )
    pinned = np.isfinite(urgency.deadline)
    return {
        name: rule._replace(base=np.where(pinned, _FIRST + urgency.deadline, rule.base)) for name, rule in rules.items()
    }


def typical_times(model: Model, urgency: Urgency) -> tuple[float, float]:
    """Of a run in the house, and of a set-up."""
    arrays = model.arrays
    inside = urgency.duration[arrays.machine[arrays.first_option[:-1]] != arrays.outside]
    setups = arrays.setup[arrays.setup > 0]
    return max(float(inside.mean()) if len(inside) else 0, 1), float(setups.mean()) if len(setups) else 1
