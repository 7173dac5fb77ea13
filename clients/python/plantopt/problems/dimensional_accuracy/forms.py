"""How the tables look in a spreadsheet, with the headers that measuring machines export."""

from collections.abc import Mapping
from typing import Any

from plantopt import units
from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as pb
from plantopt.tables.forms import Form, Forms, Wide

_FEATURE: dict[str, tuple[str, ...]] = {"feature_id": ("dimension", "characteristic")}
_LIMITS = {
    "nominal_mm": ("nominal", "nom", "nominal size"),
    "target_mm": ("target",),
    "lower_mm": ("lower", "lower tol", "lower tolerance", "lower deviation", "lower dev"),
    "upper_mm": (
        *("upper", "upper tol", "upper tolerance", "upper deviation", "upper dev"),
        *("+tol", "tol+", "+tolerance", "tolerance+", "plus tol", "tol plus", "plus tolerance"),
    ),
    "minus_tolerance_mm": ("-tol", "tol-", "-tolerance", "tolerance-", "minus tol", "tol minus", "minus tolerance"),
    "plus_minus_mm": ("±", "±tol", "tol±", "±tolerance", "tolerance±"),
    "lower_limit_mm": ("lsl", "lower limit", "low limit", "lower spec", "lower spec limit", "min size"),
    "upper_limit_mm": ("usl", "upper limit", "high limit", "upper spec", "upper spec limit", "max size"),
}
_UNIT_ADVICE: dict[str, tuple[str, ...]] = {
    "lengths are in mm unless their header names a unit, and an angle has the kind geometric": ("unit", "units", "uom")
}
_READING_ADVICE = _UNIT_ADVICE | {
    "nominal sizes and limits go in the table features": (
        *(name for field, names in _LIMITS.items() for name in (field, *names)),
        *("tol", "tolerance"),
    ),
    "delete the rows that should not count": ("exclude", "excluded", "ignore", "include", "valid"),
}


def _one_length_unit(headers: Mapping[str, tuple[str, str]], _instance: Any) -> dict[str, str]:
    """Beside a nominal size in inches, a tolerance with no unit is hardly in mm."""
    title, unit = headers.get("nominal_mm", ("", ""))
    if units.size(unit, "length") in (None, units.size("mm", "length")):
        return {}
    bare = [name for name, (own, stated) in headers.items() if name.endswith("_mm") and not stated and "mm" not in own]
    return dict.fromkeys(bare, f"this column names no unit, but {title!r} does; add ({unit}) or (mm) to its header")


FORMS = Forms(
    {
        pb.Feature: Form(
            aliases=_LIMITS | {"id": ("dimension", "characteristic"), "kind": ("type",), "gauge_sd_mm": ("gauge sd",)},
            refused=_UNIT_ADVICE
            | {
                "head it ±Tol if it holds either way, or +Tol if it is a maximum, as for flatness": (
                    "tol",
                    "tolerance",
                ),
                "head limits LSL and USL if they are sizes, or -Tol and +Tol if they are deviations": ("min", "max"),
                "give goal.required_ppk in the settings": ("required ppk", "required cpk", "min ppk", "min cpk"),
                "bonus tolerance is not modelled": ("bonus", "mmc", "lmc", "modifier", "material condition"),
                "give the limits of the fit as deviations or as sizes": ("fit", "tolerance class", "it grade"),
            },
            check_headers=_one_length_unit,
        ),
        pb.Measurement: Form(
            wide=Wide("feature_id", "value_mm", among="features"),
            aliases=_FEATURE
            | {
                "part_id": ("serial", "sample"),
                "value_mm": ("value", "actual", "measured", "meas", "reading"),
            },
            refused=_READING_ADVICE
            | {
                "give each reading a row of its own, with the same part_id for repeats on one part": (
                    *("count", "frequency", "qty", "quantity"),
                    *(f"{word} 2" for word in ("value", "actual", "reading", "trial", "repeat", "sample", "part")),
                )
            },
        ),
        pb.FeatureStatistics: Form(
            filled_down=("treatment_id",),
            aliases=_FEATURE
            | {
                "mean_mm": ("mean", "average"),
                "sd_mm": ("sd", "std dev", "standard deviation"),
                "reading_count": ("count", "n"),
            },
            refused=_READING_ADVICE,
        ),
        pb.Compensation: Form(aliases={"offset_mm": ("offset",)}),
        pb.Correction: Form(aliases=_FEATURE | {"correction_mm": ("correction",)}),
        pb.Mating: Form(aliases={"min_clearance_mm": ("min clearance",), "max_clearance_mm": ("max clearance",)}),
        pb.GradeLimit: Form(aliases={"over_mm": ("over",), "up_to_mm": ("up to",), "width_mm": ("width", "tolerance")}),
        pb.Scan: Form(aliases={"cutoff_mm": ("cutoff",)}),
        pb.ScanPoint: Form(
            aliases={"deviation_mm": ("deviation", "dev", "distance"), "x_mm": ("x",), "y_mm": ("y",), "z_mm": ("z",)}
        ),
    }
)
