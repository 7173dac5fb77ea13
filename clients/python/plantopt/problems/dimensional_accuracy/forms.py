"""How the tables look in a spreadsheet, with the headers that measuring machines export."""

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as pb
from plantopt.tables.forms import Form, Forms, Wide

_FEATURE: dict[str, tuple[str, ...]] = {"feature_id": ("dimension", "characteristic")}

FORMS = Forms(
    {
        pb.Feature: Form(
            aliases={
                "id": ("dimension", "characteristic"),
                "nominal_mm": ("nominal", "nom"),
                "lower_mm": ("lower", "lower tol", "lower tolerance", "lower deviation"),
                "upper_mm": ("upper", "upper tol", "upper tolerance", "upper deviation"),
                "kind": ("type",),
                "gauge_sd_mm": ("gauge sd",),
            },
            # These may be sizes rather than deviations, or a band for both sides.
            hints={"lower_mm": ("lsl", "min", "tolerance", "tol"), "upper_mm": ("usl", "max")},
        ),
        pb.Measurement: Form(
            wide=Wide("feature_id", "value_mm", among="features"),
            aliases=_FEATURE
            | {"part_id": ("serial", "sample"), "value_mm": ("value", "actual", "measured", "reading")},
        ),
        pb.FeatureStatistics: Form(
            filled_down=("treatment_id",),
            aliases=_FEATURE
            | {
                "mean_mm": ("mean", "average"),
                "sd_mm": ("sd", "std dev", "standard deviation"),
                "reading_count": ("count", "n"),
            },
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
