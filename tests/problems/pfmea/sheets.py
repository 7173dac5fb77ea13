"""Small worksheets, and the model by brute force."""

import itertools
import math
import random

from plantopt.api.pfmea.v1 import pfmea_pb2 as api

RATINGS = ("severity", "occurrence", "detection")
RULES = [
    {"min_severity": 8, "min_occurrence": 3, "priority": "High"},
    {"min_severity": 8, "max_occurrence": 2, "priority": "m"},
    {"max_severity": 7, "min_detection": 6, "priority": "M"},
    {"max_severity": 7, "max_detection": 5, "priority": "L"},
]


def sheet(modes, actions=None, **more):
    """modes: {id: (S, O, D)}; actions: {id: (cost, {mode id: (S, O, D), with None where unstated})}."""
    instance = api.Instance(**more)
    for name, ratings in modes.items():
        instance.modes.add(id=name, **dict(zip(RATINGS, ratings, strict=True)))
    for name, (cost, effects) in (actions or {}).items():
        instance.actions.add(id=name, cost=cost)
        for mode, ratings in effects.items():
            instance.effects.add(action_id=name, mode_id=mode, **dict(zip(RATINGS, ratings, strict=True)))
    return instance


def plan(names):
    return api.Plan(actions=[{"action_id": name} for name in names])


def random_sheet(seed, row_count, action_count):
    """With every table. Ratings may get worse, and row m0 has an effect of every action."""
    draw, instance = random.Random(seed), api.Instance(priority_rules=RULES, unit_count=1000, severity_limit=7)
    for at in range(row_count):
        ratings = {name: draw.randint(2, 10) for name in RATINGS}
        instance.modes.add(id=f"m{at}", step=f"s{at % 3}", escape_cost=draw.uniform(1, 90), **ratings)
    for at in range(action_count):
        instance.actions.add(id=f"a{at}", cost=draw.randint(0, 90) / 10)
        instance.usages.add(action_id=f"a{at}", budget_id="hours", amount=draw.randint(0, 9))
        for mode in [0, *draw.sample(range(1, row_count), 2)]:
            stated = {name: draw.randint(1, 7) for name in draw.sample(RATINGS, draw.randint(1, 2))}
            instance.effects.add(action_id=f"a{at}", mode_id=f"m{mode}", **stated)
    instance.actions[1].required_ids.append("a2")
    instance.actions[2].required_ids.append("a3")
    instance.actions[4].excluded_ids.append("a3")
    instance.pins.extend([api.Pin(action_id="a0", funded=True), api.Pin(action_id="a5", funded=False)])
    instance.budgets.add(id="hours", limit=3 * action_count)
    for rating in range(1, 11):
        instance.scales.add(rating=rating, failure_rate=rating**3 / 7000, escape_probability=rating / 11)
    instance.notes.add(mode_id="m1", name="Controls", text="gauge")
    return instance


def is_allowed(instance, names, budget):
    chosen = [action for action in instance.actions if action.id in names]
    hours = {row.id: sum(u.amount for u in instance.usages if u.action_id in names) for row in instance.budgets}
    return (
        sum(action.cost for action in chosen) <= budget + 1e-9
        and all(hours[row.id] <= row.limit for row in instance.budgets)
        and all(set(action.required_ids) <= names and not names & set(action.excluded_ids) for action in chosen)
        and all((pin.action_id in names) == pin.funded for pin in instance.pins)
    )


def figures(instance, names):
    """Every measure by its name, for an instance of `random_sheet`."""
    rows = []
    for mode in instance.modes:
        own = [effect for effect in instance.effects if effect.mode_id == mode.id and effect.action_id in names]
        s, o, d = (min([getattr(e, r) for e in own if e.HasField(r)] or [getattr(mode, r)]) for r in RATINGS)
        rows.append((mode, s, o, d, s * o * d))
    severe = [(rpn, math.prod(getattr(mode, r) for r in RATINGS)) for mode, *_, rpn in rows if mode.severity > 7]
    return {
        "total_rpn": sum(row[4] for row in rows),
        "max_rpn": max(row[4] for row in rows),
        "cost": round(sum(action.cost for action in instance.actions if action.id in names), 3),
        "flagged_rows": sum(rpn > 100 or max(s, o, d) > 8 for _, s, o, d, rpn in rows),
        "high_priority_rows": sum(s >= 8 and o >= 3 for _, s, o, _, _ in rows),
        "medium_priority_rows": sum(o <= 2 if s >= 8 else d >= 6 for _, s, o, d, _ in rows),
        "expected_loss": sum(1000 * m.escape_cost * o**3 / 7000 * d / 11 for m, _, o, d, _ in rows),
        "untreated_severe_rows": sum(rpn >= old for rpn, old in severe),
        "severe_rpn": sum(rpn for rpn, _ in severe),
    }


def allowed_sets(instance, budget):
    ids = [action.id for action in instance.actions]
    every = (set(itertools.compress(ids, bits)) for bits in itertools.product([0, 1], repeat=len(ids)))
    return [names for names in every if is_allowed(instance, names, budget)]
