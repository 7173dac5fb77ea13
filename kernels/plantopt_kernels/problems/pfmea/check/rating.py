"""One row of the worksheet under a set of actions: the model, in plain Python."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from plantopt.api.pfmea.v1 import pfmea_pb2 as api
from plantopt_kernels.arrays import Bools
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.pfmea.instance.worksheet import UNSTATED, Standard, Worksheet


class Rating(NamedTuple):
    ratings: tuple[int, ...]
    rpn: int
    flags: list[str]
    priority: int
    # In parts of money.
    loss: int


class Row(NamedTuple):
    before: Rating
    after: Rating
    severe: bool
    # What each funded action for it states.
    stated: dict[int, list[int]]


def rating(standard: Standard, ratings: Sequence[int], exposure: float = 0) -> Rating:
    severity, occurrence, detection = ratings
    rpn = math.prod(ratings)
    flags = [f"RPN > {standard.rpn_limit}"] if rpn > standard.rpn_limit else []
    flags += [
        f"{letter} > {standard.index_limit}"
        for letter, value in zip("SOD", ratings, strict=True)
        if value > standard.index_limit
    ]
    loss = round(exposure * standard.failure_rate[occurrence] * standard.escape_probability[detection])
    return Rating(tuple(ratings), rpn, flags, int(standard.priority[severity, occurrence, detection]), loss)


def ratings_after(before: Sequence[int], stated: Sequence[Sequence[int]]) -> list[int]:
    """Each becomes the lowest value stated, even if that is worse, or stays if none is."""
    return [min((each[at] for each in stated if each[at] != UNSTATED), default=old) for at, old in enumerate(before)]


def rated_rows(sheet: Worksheet, chosen: Bools) -> list[Row]:
    actions, standard = sheet.actions, sheet.standard
    stated: list[dict[int, list[int]]] = [{} for _ in sheet.ratings]
    funded = chosen[actions.action]
    for action, mode, values in zip(
        *(column[funded].tolist() for column in (actions.action, actions.mode, actions.stated)), strict=True
    ):
        stated[mode][action] = values
    rows = []
    for ratings, exposure, own in cancellable(
        zip(sheet.ratings.tolist(), sheet.exposure.tolist(), stated, strict=True)
    ):
        before = rating(standard, ratings, exposure)
        after = rating(standard, ratings_after(ratings, list(own.values())), exposure) if own else before
        rows.append(Row(before, after, ratings[0] > standard.severity_limit, own))
    return rows


def totals(standard: Standard, rows: Sequence[Rating]) -> api.Totals:
    severity, occurrence, detection = zip(*(row.ratings for row in rows), strict=True)
    return api.Totals(
        total_rpn=sum(row.rpn for row in rows),
        max_rpn=max(row.rpn for row in rows),
        flagged_count=sum(bool(row.flags) for row in rows),
        high_rpn_count=sum(row.rpn > standard.rpn_limit for row in rows),
        high_index_count=sum(max(row.ratings) > standard.index_limit for row in rows),
        jidoka_count=sum(value > standard.jidoka_limit for value in detection),
        total_severity=sum(severity),
        total_occurrence=sum(occurrence),
        total_detection=sum(detection),
        expected_loss=sum(row.loss for row in rows) / standard.loss_parts if standard.has_scales else None,
    )
