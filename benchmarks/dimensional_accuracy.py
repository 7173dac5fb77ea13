"""dimensional-accuracy: the reference values, brute force, speed, size, and how often the intervals hold."""

import json
import statistics

import numpy as np

from benchmarks import harness
from benchmarks.harness import cold_client, header, row, timed, warm_client
from plantopt import Client
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt.problems.dimensional_accuracy import PROBLEM
from plantopt.problems.dimensional_accuracy.synthetic import add_synthetic_scan, synthetic_study
from tests.problems.dimensional_accuracy import simulation
from tests.problems.dimensional_accuracy.studies import brute_force, statistics_of

EXAMPLES = {"camera_casing": "camera-casing", "synthetic_treatments": "three-treatments"}


def report_of(client, example, **goal):
    request = api.SolveRequest(instance=PROBLEM.examples[example].request().instance, goal=goal)
    return client.solve(PROBLEM, request).solutions[0].report


def listed(values, decimals):
    return ", ".join(f"{value:.{decimals}f}" for value in values)


def reference():
    """The reference values"""
    header("Quantity", "Paper or target", "plantopt")
    with Client() as client:
        casing, three = (report_of(client, name) for name in EXAMPLES.values())
        whole, (outlier,) = casing.treatments[0], casing.outliers
        errors = "0.10, 0.06, 0.06, 0.06, 0.02, 0.05, 0.02, 0.00, 0.09, 0.09, 0.01, 0.37"
        row("Casing: absolute errors", errors, listed((each.absolute_error_mm for each in casing.features), 2))
        published = [0.072, 0.099, 0.747, 0.742, 0.049, 0.028, 0.071, 0.045, 0.397, 0.302, 0.354, 0.126]
        apart = np.abs(np.subtract(published, [each.rsd_percent for each in casing.features])).max()
        row("Casing: RSD against the paper's, %", "within 0.004", f"within {apart:.4f}")
        ours = (whole.mean_error_mm, whole.mean_absolute_error_mm, whole.rms_mm)
        row("Casing: mean, mean absolute and RMS error", "-0.0158, 0.0775, 0.1216", listed(ours, 4))
        row("Casing: model", "MODEL_NONE", api.Model.Name(whole.model))
        row("Casing: the only outlier, z", "J, -4.60", f"{outlier.feature_id}, {outlier.robust_z:.2f}")
        row("Best as measured, and after", "T1, T2", f"{three.best_as_measured_id}, {three.treatment_id}")
        row("Lowest Ppk as measured", "0.924, -5.151, -0.538", listed((each.min_ppk for each in three.treatments), 3))
        row("Lowest Ppk after", "0.924, 2.249, 1.616", listed((each.predicted_min_ppk for each in three.treatments), 3))
        programmed = report_of(client, "three-treatments", fit="FIT_MAX_MIN_PPK").treatments[1]
        row("T2 by the linear program", "2.314", f"{programmed.predicted_min_ppk:.3f}")
        fit = next(each for each in three.models if each.selected and each.treatment_id == "T2")
        ours = f"{listed((fit.scale_x, fit.scale_y, fit.scale_z), 6)}; {fit.offset_mm:.4f}"
        row("T2: scales; offset", "-0.003888, -0.006011, 0.002887; 0.0834", ours)
        row("All 19 fits and programs, largest difference", "1e-6", f"{furthest_from_the_fits(client):.1e}")
        row("Brute force agrees on random instances", "100 of 100", f"{agreements(client, 100)} of 100")


def furthest_from_the_fits(client):
    differences = []
    for wanted in json.loads((harness.DATA / "dimensional-accuracy" / "targets.json").read_text())["fits"]:
        model, name = api.Model.Value(f"MODEL_{wanted['model'].upper()}"), wanted["treatment"]
        report = report_of(client, EXAMPLES[wanted["instance"]], model=model, fit="FIT_MAX_MIN_PPK")
        fit = next(each for each in report.models if (each.treatment_id, each.model) == (name, model))
        best = next(each.predicted_min_ppk for each in report.treatments if each.treatment_id == name)
        parameters = filter(None, (fit.scale, fit.scale_x, fit.scale_y, fit.scale_z, fit.offset_mm))
        theirs = [*map(wanted.get, ("rms", "loo_rms", "min_ppk", "lp_min_ppk")), *wanted["parameters"]]
        differences += list(
            np.subtract([fit.rms_mm, fit.leave_one_out_rms_mm, fit.predicted_min_ppk, best, *parameters], theirs)
        )
    return np.abs(differences).max()


def agreements(client, count):
    agreed = 0
    for seed in range(100, 100 + count):
        instance, by_program = synthetic_study(2 + seed % 9, 3, 5, seed), seed % 2
        best = max(
            brute_force(instance, *statistics_of(instance, each.id), by_program)[2] for each in instance.treatments
        )
        result = client.solve(PROBLEM, api.SolveRequest(instance=instance, goal={"fit": 1 + by_program}))
        # Brute force solves the program alone, and corrections to single features may only add to it.
        gain = result.objectives["min_ppk"] - best
        may_gain = by_program and bool(result.plan.corrections)
        agreed += result.summary.status == common.STATUS_OPTIMAL and -1e-6 < gain < (np.inf if may_gain else 1e-6)
    return int(agreed)


def speed():
    """Milliseconds by the client's clock: the first call to a new server with an empty cache, then 20 once warm"""
    header("Call", "First", "Median", "Slowest")
    programmed = PROBLEM.examples["three-treatments"].request()
    programmed.goal.fit = api.FIT_MAX_MIN_PPK
    calls = {name: ("Solve", example.request()) for name, example in PROBLEM.examples.items()}
    calls["three-treatments, max_min_ppk"] = ("Solve", programmed)
    calls["Bootstrap, 1,000 replicates"] = ("Bootstrap", PROBLEM.examples_of("Bootstrap")["three-treatments"].request())
    with cold_client() as client:
        firsts = [timed(client.call, PROBLEM, *call)[1] for call in calls.values()]
        client.server.ready()
        for (name, call), first in zip(calls.items(), firsts, strict=True):
            warm = [timed(client.call, PROBLEM, *call)[1] for _ in range(20)]
            row(name, *(round(1000 * each, 1) for each in (first, statistics.median(warm), max(warm))))


def size():
    """Synthetic instances under the default limit of 10 s"""
    header("Features x treatments x parts", "Call", "Reply after, seconds", "Result", "Peak MB, server and workers")
    with warm_client() as client:
        for shape in [(180, 3, 10), (200, 5, 1000), (10_000, 5, 20), (18, 3, 10, "and a million scan points")]:
            instance = synthetic_study(*shape[:3])
            if shape[3:]:
                add_synthetic_scan(instance, "plate", 1000)
            calls = {
                "Solve": ("Solve", api.SolveRequest(instance=instance)),
                "Solve, max_min_ppk": ("Solve", api.SolveRequest(instance=instance, goal={"fit": "FIT_MAX_MIN_PPK"})),
                "Bootstrap": ("Bootstrap", api.BootstrapRequest(instance=instance)),
            }
            for name, call in list(calls.items())[: 1 if shape[3:] else None]:
                reply, seconds, peak = client.measured(client.call, PROBLEM, *call)
                result = common.Status.Name(reply.summary.status) if call[0] == "Solve" else reply.replicate_count
                row(shape, name, round(seconds, 2), result, peak)


def coverage():
    """How often a 95% interval holds the true Ppk, in percent of the runs: as measured / after compensation"""
    counts = (5, 10, 30)
    header("Features", *(f"{what}, {parts} parts" for what in ("Each", "Lowest") for parts in counts))
    for name, process in simulation.PROCESSES.items():
        runs = 10_000 if process.features == 1 else 4000
        held = 100 * np.array([simulation.coverage(process, parts, runs, seed=1) for parts in counts])
        row(name, *(f"{each[at]:.1f} / {each[at + 2]:.1f}" for at in (0, 1) for each in held))


if __name__ == "__main__":
    harness.run_groups(__doc__, reference, speed, size, coverage)
