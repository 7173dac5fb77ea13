"""Inverse questions on Karabegovic and Poljak's model, beside the quadratic formula; and their procedure."""

import math

import numpy as np

from benchmarks import harness
from benchmarks.harness import header, row
from plantopt import Client
from plantopt.problems.hydroforming import PROBLEM
from plantopt.response_study.building import settings
from tests.response_study.studies import fit
from tests.servers import Server

# Each factor's corners, and its coded coefficients: of the square, then of itself.
MODEL = {"yield_strength": ((100, 235), (-5.21, 22.01)), "thickness": ((1.5, 2), (7.12, 2.95))}


def closed_form(target, pinned, value, free):
    (low, high), coefficients = MODEL[pinned]
    constant = np.polyval([*coefficients, 68.04 - target], 1 + 2 * math.log(value / high) / math.log(high / low))
    (low, high), coefficients = MODEL[free]
    codes = [root.real for root in np.roots([*coefficients, constant]) if not root.imag and abs(root) <= 1]
    return sorted(high * (high / low) ** ((code - 1) / 2) for code in codes)


def targets():
    """Settings for a target pressure"""
    header("Target, bar", "Pinned", "Answer", "Largest relative error", "Seconds")
    queries = [
        (86, "yield_strength", 235),
        (90, "yield_strength", 235),
        (70, "thickness", 2),
        (60, "yield_strength", 100),
    ]
    for target, pinned, value in queries:
        request, (free,) = PROBLEM.examples["target-86-bar"].request(), MODEL.keys() - {pinned}
        request.instance.pins[0].CopyFrom(settings(**{pinned: value})[0])
        request.goal.objectives[0].target = target
        answer = harness.solve(PROBLEM.name, request)
        found = [
            level["value"]
            for each in answer["solutions"]
            for level in each["plan"]["levels"]
            if level["factor_id"] == free
        ]
        text, report = f"{free} {' and '.join(f'{each:.8g}' for each in found)}", answer["solutions"][0]["report"]
        errors = [
            abs(ours / theirs - 1)
            for ours, theirs in zip(found, closed_form(target, pinned, value, free), strict=False)
        ]
        if report["targets"][0]["unreachable"]:
            text = f"unreachable; {report['predictions'][0]['value']:.2f} bar at {text}"
        row(
            target, f"{pinned} {value}", text, f"{max(errors):.0e}" if errors else "", round(harness.seconds(answer), 2)
        )


def procedure():
    """Screening and the adequacy test, on synthetic pressures that were made to return the paper's figures"""
    header("", "Coefficients", "R2", "F", "Critical F")
    row("Paper", "68.04, 22.01, 2.95, -5.21, 7.12", 0.962, 5.04, 9.12)
    with Server() as server, Client(server.address) as client:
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
