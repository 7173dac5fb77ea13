"""How a frame's tables look in a spreadsheet. A header such as "Iy (cm⁴)" or "Fz (kN)" is converted."""

from plantopt.api.carport.v1 import carport_pb2 as pb
from plantopt.tables.forms import Form, Forms


def _short(fields: str) -> dict[str, tuple[str, ...]]:
    """Each field is also known by its name without the unit."""
    return {field: (field.removesuffix("_n_per_m").rsplit("_", 1)[0],) for field in fields.split()}


_CASE: dict[str, tuple[str, ...]] = {"load_case_id": ("case",)}
_FROM = ("from", "start", "start node", "node i", "i node", "joint i", "node 1")
_TO = ("to", "end", "end node", "node j", "j node", "joint j", "node 2")
_NODE_LOADS = ("fx_n", "fy_n", "fz_n", "mx_nm", "my_nm", "mz_nm")
_MEMBER_LOADS = ("wx_n_per_m", "wy_n_per_m", "wz_n_per_m")
_GAMMA = ("safety factor", "partial factor", "gamma")
_ON_NODES = ("fx", "fy", "fz", "mx", "my", "mz", "force", "moment", "point load")
_FREEDOMS = ("ux", "uy", "uz", "rx", "ry", "rz", "dx", "dy", "dz", "fix x", "fix y", "fix z", "fixed", "fixity")
_RIGID = "a support is rigid and does not move; model a spring as a member"
_GLOBAL = {"loads are in global axes, with a column for each": ("direction", "dir", "axis", "axes", "local", "angle")}

FORMS = Forms(
    {
        pb.Instance: Form(
            refused={
                "give supports in the columns support and restraints of nodes": ("supports", "restraints", "fixities"),
                "give hinges in the column releases of members": ("releases", "hinges", "end releases"),
                "give loads in node_loads or member_loads": ("loads", "point loads", "line loads", "area loads"),
                _RIGID: ("springs", "settlements"),
                "give it as limits.material_factor": _GAMMA,
            }
        ),
        pb.Material: Form(
            aliases={
                "elastic_modulus_pa": ("elastic modulus", "young's modulus", "e"),
                "poisson_ratio": ("nu",),
                "density_kg_per_m3": ("density",),
                "yield_strength_pa": ("yield strength", "fy"),
            },
            refused={"give it as the setting limits.material_factor": (*_GAMMA, "gamma m")},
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
            refused={
                "x runs along a member: give the strong axis as iy_m4 and wy_m3, and the weak one as iz_m4 and wz_m3": (
                    *("ix", "ixx", "wx", "sx", "zx"),
                ),
                "sizes describe a box or a tube; give an open section by its properties alone": (
                    *("tf", "tw", "flange thickness", "web thickness"),
                ),
                "give the curve as imperfection_factor: 0.21 for a, 0.34 for b, 0.49 for c": (
                    "buckling curve",
                    "curve",
                ),
                "strength belongs to a member's material, in the table materials": ("fy", "yield strength"),
                "every section may be used in any length; delete those that are out of stock": (
                    *("in stock", "available", "on hand", "max length"),
                ),
            },
        ),
        pb.Group: Form(hints={"section_ids": ("profile", "profiles", "size")}),
        pb.Node: Form(
            aliases=_short("x_m y_m z_m"),
            refused={
                "list the freedoms that are held in the column restraints, as ux|uz": _FREEDOMS,
                "give loads on nodes in the table node_loads": (*_ON_NODES, "load", "mass"),
                _RIGID: ("spring", "stiffness", "kx", "ky", "kz", "settlement"),
                "give it in the table displacement_limits": ("max displacement", "max deflection"),
            },
        ),
        pb.Member: Form(
            aliases=_short("buckling_length_y_m buckling_length_z_m roof_width_m")
            | {"from_node_id": _FROM, "to_node_id": _TO, "kind": ("type",)},
            hints={"releases": ("hinge", "hinges", "pinned"), "span_ratio": ("deflection limit", "max deflection")},
            refused={
                "give the direction of the section's depth as up_x, up_y and up_z": (
                    *("rotation", "angle", "beta", "beta angle", "roll", "orientation"),
                ),
                "a member takes its group's section; fix that in the table pins": ("section", "profile", "size"),
                "give buckling_length_y_m and buckling_length_z_m, as lengths": (
                    *("k", "ky", "kz", "k factor", "lcr", "effective length", "unbraced length", "buckling length"),
                ),
                "list its hinges in the column releases, as my_i|my_j": (
                    *("start release", "end release", "release i", "release j", "hinge start", "hinge end"),
                ),
                "give loads along members in the table member_loads": ("load", "udl", "wx", "wy", "wz"),
                "every member takes tension and compression alike, between its nodes": (
                    *("tension only", "compression only", "cable", "offset", "eccentricity", "prestress"),
                ),
            },
        ),
        pb.LoadCase: Form(
            often_in_thousands=("roof_snow_pa", "roof_uplift_pa"),
            aliases=_short("roof_snow_pa roof_uplift_pa") | {"self_weight_factor": ("self weight",)},
            refused={
                "give a case's factor in each combination in the table factors": ("factor", "load factor", *_GAMMA),
                "give snow as roof_snow_pa, and wind as roof_uplift_pa or in member_loads": ("snow", "wind"),
            },
        ),
        pb.NodeLoad: Form(
            filled_down=("load_case_id",),
            often_in_thousands=_NODE_LOADS,
            aliases=_short(" ".join(_NODE_LOADS)) | _CASE,
            refused=_GLOBAL
            | {
                "give it along its axis, as in fz_n, where down is below zero": (
                    "load",
                    "force",
                    "moment",
                    "value",
                    "p",
                )
            },
        ),
        pb.MemberLoad: Form(
            filled_down=("load_case_id",),
            often_in_thousands=_MEMBER_LOADS,
            aliases=_short(" ".join(_MEMBER_LOADS)) | _CASE,
            refused=_GLOBAL
            | {
                "a load is uniform over the whole member; split that where the load starts, ends or acts": (
                    *("position", "distance", "start", "end", "x", "x1", "x2", "w1", "w2", "length", *_ON_NODES),
                ),
                "give it along its axis, as in wz_n_per_m, where down is below zero": (
                    "load",
                    "udl",
                    "value",
                    "w",
                    "q",
                ),
            },
        ),
        pb.Combination: Form(hints={"kind": ("type", "limit state")}),
        pb.Factor: Form(
            filled_down=("combination_id",),
            aliases=_CASE | {"factor": ("load factor", "coefficient", "multiplier", *_GAMMA)},
        ),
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
