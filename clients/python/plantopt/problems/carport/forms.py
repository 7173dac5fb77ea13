"""How a frame's tables look in a spreadsheet. A header such as "Iy (cm⁴)" or "Fz (kN)" is converted."""

from plantopt.api.carport.v1 import carport_pb2 as pb
from plantopt.tables.forms import Form, Forms


def _short(fields: str) -> dict[str, tuple[str, ...]]:
    """Each field is also known by its name without the unit."""
    return {field: (field.removesuffix("_n_per_m").rsplit("_", 1)[0],) for field in fields.split()}


_CASE: dict[str, tuple[str, ...]] = {"load_case_id": ("case",)}

FORMS = Forms(
    {
        pb.Material: Form(
            aliases={
                "elastic_modulus_pa": ("elastic modulus", "young's modulus", "e"),
                "poisson_ratio": ("nu",),
                "density_kg_per_m3": ("density",),
                "yield_strength_pa": ("yield strength", "fy"),
            }
        ),
        pb.Section: Form(
            aliases=_short("width_mm diameter_mm iy_m4 iz_m4 wy_m3 wz_m3 wt_m3 avy_m2 avz_m2")
            | {
                "id": ("profile", "designation"),
                "depth_mm": ("depth", "height"),
                "wall_mm": ("wall", "thickness", "wall thickness"),
                "area_m2": ("area", "a"),
                "j_m4": ("j", "it"),
                "price_per_m": ("price per metre", "price per meter"),
                "imperfection_factor": ("alpha",),
            },
            # It may be for a kilogram or for a whole bar.
            hints={"price_per_m": ("price", "cost")},
        ),
        pb.Node: Form(aliases=_short("x_m y_m z_m")),
        pb.Member: Form(
            aliases=_short("buckling_length_y_m buckling_length_z_m roof_width_m")
            | {"from_node_id": ("from", "start node"), "to_node_id": ("to", "end node"), "kind": ("type",)}
        ),
        pb.LoadCase: Form(aliases=_short("roof_snow_pa roof_uplift_pa")),
        pb.NodeLoad: Form(filled_down=("load_case_id",), aliases=_short("fx_n fy_n fz_n mx_nm my_nm mz_nm") | _CASE),
        pb.MemberLoad: Form(filled_down=("load_case_id",), aliases=_short("wx_n_per_m wy_n_per_m wz_n_per_m") | _CASE),
        pb.Factor: Form(filled_down=("combination_id",), aliases=_CASE),
        pb.DisplacementLimit: Form(aliases=_short("max_displacement_m")),
        pb.Concept: Form(aliases=_short("bay_length_m span_m height_m column_positions_m") | {"bay_count": ("bays",)}),
        pb.Analyzed: Form(aliases=_short("mass_kg")),
        pb.CaseResult: Form(
            filled_down=("alternative_id",),
            aliases={
                "mean_displacement_m": ("mean displacement", "u avg"),
                "peak_displacement_m": ("peak displacement", "u max"),
            },
        ),
    }
)
