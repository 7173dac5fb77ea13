"""The paper's worksheet and two synthetic ones, which worksheets.json holds; and synthetic ones of any size."""

import json
import random
from importlib.resources import files

from plantopt.api.pfmea.v1 import pfmea_pb2 as pb

_TITLES = {
    "case": "Circuit boards (Banduka et al.)",
    "synthetic-small": "Synthetic worksheet of 12 rows",
    "synthetic-200": "Synthetic worksheet of 200 rows",
}


def stored_worksheet(name: str, *, unit_costs: bool = False) -> pb.Instance:
    """`name` is "case", "synthetic-small" or "synthetic-200". The paper has no costs: all here are synthetic."""
    if name not in _TITLES:
        raise ValueError(f"name must be one of {', '.join(_TITLES)}, not {name!r}")
    stored = json.loads(files(__package__).joinpath("worksheets.json").read_text(encoding="utf-8"))["worksheets"][name]
    instance = pb.Instance(name=_TITLES[name])
    for mode, step, failure, s, o, d in stored["modes"]:
        instance.modes.add(id=mode, step=step, failure=failure, severity=s, occurrence=o, detection=d)
    for action, text, cost, required, excluded, effects in stored["actions"]:
        instance.actions.add(
            id=action, name=text, cost=1 if unit_costs else cost, required_ids=required, excluded_ids=excluded
        )
        for mode, s, o, d in effects:
            instance.effects.add(action_id=action, mode_id=mode, severity=s, occurrence=o, detection=d)
    return instance


def synthetic_worksheet(row_count: int, action_count: int, seed: int = 0) -> pb.Instance:
    """Each action is for up to five neighbouring rows, and some require or exclude the action before them."""
    draw, instance = random.Random(seed), pb.Instance(name=f"Synthetic worksheet of {row_count:,} rows")
    for at in range(row_count):
        s, o, d = draw.randint(2, 9), draw.randint(2, 7), draw.randint(3, 9)
        instance.modes.add(id=f"F{at + 1}", step=f"Step {at // 10 + 1}", severity=s, occurrence=o, detection=d)
    for at in range(action_count):
        action = instance.actions.add(id=f"A{at + 1}", cost=100 * draw.randint(5, 60))
        if at and (luck := draw.random()) < 0.2:
            (action.required_ids if luck < 0.1 else action.excluded_ids).append(f"A{at}")
        first, rating = draw.randrange(max(row_count - 7, 1)), draw.choice(["occurrence", "detection"])
        near = instance.modes[first : first + 8]
        for mode in draw.sample(near, min(draw.randint(1, 5), len(near))):
            effect = instance.effects.add(action_id=action.id, mode_id=mode.id)
            setattr(effect, rating, draw.randrange(1, getattr(mode, rating)))
    return instance
