"""The requests that `plantopt example dimensional-accuracy` offers."""

import json
from importlib.resources import files

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as pb
from plantopt.problem import Example
from plantopt.problems.dimensional_accuracy.synthetic import add_synthetic_scan, synthetic_study

# Mandić et al. (2016), Table 1: nominal, mean and S, in mm.
_CASING = {
    "A1": (63, 63.10, 0.045),
    "B1": (108, 108.06, 0.107),
    "C": (14.4, 14.46, 0.108),
    "D": (18, 17.94, 0.133),
    "A2": (63, 62.98, 0.031),
    "B2": (108, 108.05, 0.031),
    "E": (57.24, 57.22, 0.041),
    "F": (102.24, 102.24, 0.046),
    "G": (14.58, 14.49, 0.058),
    "H": (5.85, 5.94, 0.018),
    "I": (8.1, 8.11, 0.029),
    "J": (13.95, 13.58, 0.017),
}


def camera_casing() -> pb.Instance:
    instance = pb.Instance(name="Camera casing of Mandić et al. (2016), with synthetic limits")
    instance.treatments.add(id="as_printed")
    for name, (nominal, mean, sd) in _CASING.items():
        instance.features.add(id=name, nominal_mm=nominal, lower_mm=-0.3, upper_mm=0.3)
        instance.statistics.add(treatment_id="as_printed", feature_id=name, mean_mm=mean, sd_mm=sd)
    return instance


def three_treatments() -> pb.Instance:
    known = json.loads(files(__package__).joinpath("three_treatments.json").read_text(encoding="utf-8"))
    instance = pb.Instance(name="Synthetic test part, made in three ways")
    for name, nominal, axis, kind in known["features"]:
        axis, kind = f"AXIS_{axis.upper()}", f"KIND_{kind.upper()}"
        instance.features.add(id=name, nominal_mm=nominal, lower_mm=-0.2, upper_mm=0.2, axis=axis, kind=kind)
    for treatment, readings in known["readings"].items():
        instance.treatments.add(id=treatment)
        for part, values in enumerate(zip(*readings, strict=True), 1):
            for row, value in zip(instance.features, values, strict=True):
                instance.measurements.add(treatment_id=treatment, part_id=str(part), feature_id=row.id, value_mm=value)
    return instance


def confirmation() -> pb.Instance:
    instance = synthetic_study(9, 1, 5, seed=5)
    instance.name = "Synthetic confirmation build, with a scan"
    instance.current_compensations.add(treatment_id="T1", chosen=True, scale=-0.01, offset_mm=0.05)
    instance.features[0].ClearField("lower_mm")
    add_synthetic_scan(instance, "top face", 15)
    return instance


SOLVE = {
    "camera-casing": Example(
        "The paper's 12 dimensions of a printed casing, with synthetic limits of ±0.3 mm",
        lambda: pb.SolveRequest(instance=camera_casing()),
    ),
    "three-treatments": Example(
        "Synthetic: 18 features on ten parts from each of three treatments; the best one after compensation",
        lambda: pb.SolveRequest(instance=three_treatments()),
    ),
    "confirmation": Example(
        "Synthetic: five parts that were built with a compensation, a one-sided limit and a scan",
        lambda: pb.SolveRequest(instance=confirmation()),
    ),
}
BOOTSTRAP = {
    "three-treatments": Example(
        "Synthetic: how sure the choice among three treatments is, with a Ppk of 1.33 required",
        lambda: pb.BootstrapRequest(instance=three_treatments(), goal=pb.Goal(required_ppk=1.33)),
    ),
    "camera-casing": Example(
        "The paper's casing, assuming ten readings of each dimension: it does not give their number",
        lambda: pb.BootstrapRequest(instance=camera_casing(), assumed_reading_count=10),
    ),
}
