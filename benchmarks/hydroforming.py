"""Inverse questions on Karabegovic and Poljak's model, beside the quadratic formula; and their procedure."""

import math

import numpy as np

from benchmarks import harness
from benchmarks.harness import header, row, timed, warm_client
from plantopt.problems.hydroforming import PROBLEM
from plantopt.response_study.building import settings
from tests.response_study.studies import fit, levels_of

# Each factor's corners, and its coded coefficients: of the square, then of itself.
MODEL = {"yield_strength": ((100, 235), (-5.21, 22.01)), "thickness": ((1.5, 2), (7.12, 2.95))}
# A target pressure, and a factor with its pin.
QUERIES = [(86, "yield_strength", 235), (90, "yield_strength", 235), (70, "thickness", 2), (60, "yield_strength", 100)]


def closed_form(target, pinned, value, free):
    (low, high), coefficients = MODEL[pinned]
    constant = np.polyval([*coefficients, 68.04 - target], 1 + 2 * math.log(value / high) / math.log(high / low))
    (low, high), coefficients = MODEL[free]
    codes = [root.real for root in np.roots([*coefficients, constant]) if not root.imag and abs(root) <= 1]
    return sorted(high * (high / low) ** ((code - 1) / 2) for code in codes)


def targets():
    """Settings for a target pressure"""
    header("Target, bar", "Pinned", "Answer", "Largest relative error", "Seconds")
    with warm_client() as client:
        for target, pinned, value in QUERIES:
            request, (free,) = PROBLEM.examples["target-86-bar"].request(), MODEL.keys() - {pinned}
            request.instance.pins[0].CopyFrom(settings(**{pinned: value})[0])
            request.goal.objectives[0].target = target
            result, took = timed(client.solve, PROBLEM, request)
            found, report = [levels_of(each)[free] for each in result.solutions], result.solutions[0].report
            answer, error = f"{free} {' and '.join(f'{each:.8g}' for each in found)}", ""
            if report.targets[0].unreachable:
                answer = f"unreachable; {report.predictions[0].value:.2f} bar at {answer}"
            else:
                error = f"{np.abs(np.divide(found, closed_form(target, pinned, value, free)) - 1).max():.0e}"
            row(target, f"{pinned} {value}", answer, error, took)


def procedure():
    """Screening and the adequacy test, on synthetic pressures that were made to return the paper's figures"""
    header("", "Coefficients", "R2", "F", "Critical F")
    row("Paper", "68.04, 22.01, 2.95, -5.21, 7.12", 0.962, 5.04, 9.12)
    with warm_client() as client:
        answer = fit(client, PROBLEM.examples_of("Fit")["nominal-codes"].request().instance)
    (summary,), coefficients = answer.fits, ", ".join(f"{each.value:.3f}" for each in answer.models.coefficients)
    row(
        "`nominal-codes`",
        coefficients,
        f"{summary.r_squared:.4f}",
        f"{summary.lack_of_fit_f:.3f}",
        f"{summary.critical_f:.3f}",
    )


if __name__ == "__main__":
    harness.run_groups(__doc__, targets, procedure)
