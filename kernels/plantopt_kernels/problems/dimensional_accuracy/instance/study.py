"""An instance and its goal, validated, with every model fitted."""

from dataclasses import dataclass
from typing import NamedTuple

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt_kernels.arrays import Floats
from plantopt_kernels.problems.dimensional_accuracy.instance.columns import Names
from plantopt_kernels.problems.dimensional_accuracy.instance.compensations import Compensations
from plantopt_kernels.problems.dimensional_accuracy.instance.drawing import Features, Mating
from plantopt_kernels.problems.dimensional_accuracy.instance.measured import Measured
from plantopt_kernels.problems.dimensional_accuracy.instance.scans import Scan
from plantopt_kernels.problems.dimensional_accuracy.models import Fit, Model

LEAVE_ONE_OUT_RMS, MIN_PPK, COST = OBJECTIVES = ("leave_one_out_rms", "min_ppk", "cost")
# A Ppk may lack this much of the required one.
SLACK = 1e-6


class Fitted(NamedTuple):
    """One treatment's models."""

    # [feature, parameter]: how a change moves every feature, whether it is in the fit or not.
    design: Floats
    fits: dict[Model, Fit]
    skipped: dict[Model, str]
    # The goal's model, or the automatic one.
    selected: Model


@dataclass(frozen=True, eq=False)
class Study:
    features: Features
    treatments: Names
    costs: Floats
    measured: Measured
    current: Compensations
    matings: list[Mating]
    # [treatment, feature], as measured.
    grades: Floats
    scans: list[Scan]
    fitted: list[Fitted]
    # Those that the data give, the goal's first.
    objectives: tuple[str, ...]
    model_is_automatic: bool
    fit: api.Fit.ValueType
    required_ppk: float | None
