"""The 72-bar tower in the discrete form of Wu and Chow (1995), in SI units. A section's id is its area in in²."""

from plantopt.api.carport.v1 import carport_pb2 as pb

_INCH, _KIP, _POUND = 0.0254, 4448.2216152605, 0.45359237
_CORNERS = ((0, 0), (1, 0), (1, 1), (0, 1))
# A storey's four groups, by corner: 1 to 4 below it and 5 to 8 above.
_STOREY = (
    ((1, 5), (2, 6), (3, 7), (4, 8)),
    ((1, 6), (2, 5), (2, 7), (3, 6), (3, 8), (4, 7), (4, 5), (1, 8)),
    ((5, 6), (6, 7), (7, 8), (8, 5)),
    ((5, 7), (6, 8)),
)


def _si(value: float) -> float:
    return float(f"{value:.12g}")


def tower() -> pb.Instance:
    instance = pb.Instance(name="72-bar tower", limits=pb.Limits(check_member_buckling=False))
    instance.materials.add(
        id="alloy",
        elastic_modulus_pa=_si(10_000 * _KIP / _INCH**2),
        density_kg_per_m3=_si(0.1 * _POUND / _INCH**3),
        yield_strength_pa=_si(25 * _KIP / _INCH**2),
    )
    for tenths in range(1, 33):
        instance.sections.add(id=f"{tenths / 10:g}", area_m2=_si(tenths / 10 * _INCH**2))
    for level in range(5):
        for corner, (x, y) in enumerate(_CORNERS, 1):
            node = instance.nodes.add(id=str(4 * level + corner), support=None if level else pb.SUPPORT_PINNED)
            node.x_m, node.y_m, node.z_m = (_si(inches * _INCH) for inches in (120 * x, 120 * y, 60 * level))
    for storey in range(4):
        for bars in _STOREY:
            group = instance.groups.add(id=f"g{len(instance.groups) + 1}").id
            for ends in bars:
                bar = instance.members.add(id=str(len(instance.members) + 1), group_id=group, kind=pb.MEMBER_KIND_TRUSS)
                bar.from_node_id, bar.to_node_id = (str(4 * storey + end) for end in ends)

    top, load = ["17", "18", "19", "20"], _si(5 * _KIP)
    for case in ("L1", "L2"):
        instance.load_cases.add(id=case)
        instance.combinations.add(id=case, kind=pb.COMBINATION_KIND_BOTH)
        instance.factors.add(combination_id=case, load_case_id=case, factor=1)
    instance.node_loads.add(load_case_id="L1", node_id=top[0], fx_n=load, fy_n=load, fz_n=-load)
    instance.node_loads.extend(pb.NodeLoad(load_case_id="L2", node_id=name, fz_n=-load) for name in top)
    instance.displacement_limits.add(axes=[pb.AXIS_X, pb.AXIS_Y], max_displacement_m=0.25 * _INCH, node_ids=top)
    return instance
