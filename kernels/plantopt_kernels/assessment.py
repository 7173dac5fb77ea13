"""What every checker needs to fill in an Assessment."""

import math
from collections.abc import Iterable

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.notices import Notice, add_notices, note
from plantopt_kernels.arrays import Floats

MAX_VIOLATIONS = 1000
ABSOLUTE_TOLERANCE = 1e-6
RELATIVE_TOLERANCE = 1e-12
UNIT_FREE_TOLERANCE = 1e-9

TIME_UNIT_NAMES = {
    common.TIME_UNIT_UNSPECIFIED: "min",
    common.TIME_UNIT_SECONDS: "s",
    common.TIME_UNIT_MINUTES: "min",
    common.TIME_UNIT_HOURS: "h",
    common.TIME_UNIT_DAYS: "d",
}


def violation(rule: str, ids: Iterable[str], amount: float, message: str) -> common.Violation:
    return common.Violation(rule=rule, ids=ids, amount=amount, message=message)


def minimized(name: str, value: float, unit: str = "") -> common.Objective:
    return common.Objective(name=name, value=value, unit=unit, sense=common.SENSE_MINIMIZE)


def maximized(name: str, value: float, unit: str = "") -> common.Objective:
    return common.Objective(name=name, value=value, unit=unit, sense=common.SENSE_MAXIMIZE)


def term_of(objective: str, name: str, value: float, *ids: str) -> common.Term:
    return common.Term(objective=objective, name=name, value=value, ids=ids)


def assess(
    objectives: Iterable[common.Objective],
    terms: Iterable[common.Term],
    violations: Iterable[common.Violation],
    notices: Iterable[Notice] = (),
) -> common.Assessment:
    assessment = common.Assessment(objectives=objectives, terms=terms)
    for found in violations:
        if len(assessment.violations) == MAX_VIOLATIONS:
            add_notices(
                assessment, [note("violations_cut", f"Only the first {MAX_VIOLATIONS:,} violations are listed.")]
            )
            break
        assessment.violations.append(found)
    assessment.feasible = not assessment.violations
    add_notices(assessment, notices)
    return assessment


def figure(value: float) -> str:
    """A number for a sentence."""
    return f"{value:,.10g}"


def known(value: float | Floats) -> float | None:
    """A figure for an optional field, which stays unset if the figure is NaN or infinite."""
    return float(value) if math.isfinite(value) else None


def excess(value: float, limit: float) -> float:
    """How far a value is above a limit; 0 if that is no more than rounding can explain."""
    over = value - limit
    # The first test spares most calls the second.
    return over if over > 0 and over > ABSOLUTE_TOLERANCE + RELATIVE_TOLERANCE * abs(value) else 0.0


def relative_excess(value: float, limit: float) -> float:
    """Like `excess`, for a quantity in a unit of the user's choice: the verdict is the same in every unit."""
    over = value - limit
    return over if over > 0 and over > UNIT_FREE_TOLERANCE * abs(limit) else 0.0
