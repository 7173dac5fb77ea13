"""Reads the reference models in the folder `carport` of the data folder."""

import json

from plantopt.api.carport.v1 import carport_pb2 as api

_SECTION = {"A": "area_m2", "Iy": "iy_m4", "Iz": "iz_m4", "J": "j_m4", "Wy": "wy_m3", "Wz": "wz_m3", "Wt": "wt_m3"}
_SECTION |= {"Avy": "avy_m2", "Avz": "avz_m2", "alpha": "imperfection_factor", "id": "id"}


def load(folder, name):
    return json.loads((folder / "carport" / f"{name}.json").read_text(encoding="utf-8"))


def named_instance(folder, name):
    model = load(folder, name)
    if isinstance(model["sections"], str):
        model["sections"] = load(folder, model["sections"].removesuffix(".json"))["sections"]
    return instance_of(model)


def plan_of(design):
    return api.Plan(choices=[{"group_id": group, "section_id": section} for group, section in design.items()])


def instance_of(model):
    roof, limits = model.get("roof", {}), model.get("limits", {})
    instance = api.Instance(
        name=model.get("name"),
        sections=[{_SECTION[key]: value for key, value in row.items()} for row in model["sections"]],
        groups=[{"id": name} for name in dict.fromkeys(row["group"] for row in model["members"])],
        limits={"check_member_buckling": limits.get("buckling", False), "material_factor": limits.get("gamma_m")},
    )
    for name, row in model["materials"].items():
        instance.materials.add(
            id=name,
            elastic_modulus_pa=row["E"],
            poisson_ratio=row["nu"],
            density_kg_per_m3=row["density"],
            yield_strength_pa=row["fy"],
        )
    for row in model["nodes"]:
        held = [1 + at for at, flag in enumerate(row.get("fix", "")) if flag == "1"]
        instance.nodes.add(id=row["id"], restraints=held, **_named("x_m y_m z_m", row["xyz"]))
    for row in model["members"]:
        instance.members.add(
            id=row["id"],
            group_id=row["group"],
            material_id=row["material"],
            kind=f"MEMBER_KIND_{row.get('type', 'frame').upper()}",
            releases=[f"RELEASE_{name.upper()}" for name in row.get("releases", ())],
            span_ratio=row.get("span_ratio"),
            roof_width_m=roof.get("strips", {}).get(row["id"]),
            **_named("from_node_id to_node_id", row["nodes"]),
            **_named("up_x up_y up_z", row.get("up", ())),
            **_named("buckling_length_y_m buckling_length_z_m", row.get("buckling_lengths", ())),
        )
    if roof:
        normal = _named("normal_x normal_y normal_z", roof["normal"])
        instance.roof.CopyFrom(api.Roof(mass_kg_per_m2=roof["mass_per_area"], **normal))
    for row in limits.get("displacement", ()):
        axes = [f"AXIS_{axis.upper()}" for axis in row["axes"]]
        instance.displacement_limits.add(axes=axes, max_displacement_m=row["max"], node_ids=row.get("nodes"))
    _add_loads(instance, model)
    return instance


def _add_loads(instance, model):
    for row in model["load_cases"]:
        own = [row.get(key, 0) for key in ("self_weight", "roof_snow", "roof_uplift")]
        instance.load_cases.add(id=row["id"], **_named("self_weight_factor roof_snow_pa roof_uplift_pa", own))
        for node, values in row.get("node_loads", {}).items():
            parts = _named("fx_n fy_n fz_n mx_nm my_nm mz_nm", values)
            instance.node_loads.add(load_case_id=row["id"], node_id=node, **parts)
        for member, values in row.get("member_loads", {}).items():
            parts = _named("wx_n_per_m wy_n_per_m wz_n_per_m", values)
            instance.member_loads.add(load_case_id=row["id"], member_id=member, **parts)
    for row in model["combinations"]:
        instance.combinations.add(id=row["id"], kind=f"COMBINATION_KIND_{row['kind'].upper()}")
        for case, factor in row["factors"].items():
            instance.factors.add(combination_id=row["id"], load_case_id=case, factor=factor)


def _named(names, values):
    return dict(zip(names.split(), values, strict=False))


def closed_forms(folder, checker):
    """(case, check, our value) for each textbook value. `checker` takes an instance and a plan to a Report."""
    for case in load(folder, "closed_form")["cases"]:
        for check in case["checks"]:
            wanted = [row for row in case["model"]["combinations"] if row["id"] == check.get("combination", row["id"])]
            report = checker(instance_of(case["model"] | {"combinations": wanted}), plan_of(case["design"]))
            if "node" in check:
                row = next(row for row in getattr(report, f"{check['quantity']}s") if row.node_id == check["node"])
                yield case["id"], check, getattr(row, row.DESCRIPTOR.fields[2 + check["dof"]].name)
            else:
                values = {"frequency": report.frequency_hz, "buckling_factor": report.buckling_factor}
                yield case["id"], check, values.get(check["quantity"], report.combinations[0].peak_displacement_m)


def utilizations(report):
    return {api.Check.Name(row.check).removeprefix("CHECK_").lower(): row.utilization for row in report.checks}
