import numpy as np

from plantopt.api.carport.v1 import carport_pb2 as api
from tests.contract.cases import Cases
from tests.problems.carport.frames import cantilever, random_frame


def typical(variant):
    request = random_frame(variant, node_count=5, group_count=4 + variant % 2, section_count=7)
    model = request.instance
    model.groups[0].section_ids.extend(row.id for row in model.sections[1:])
    model.pins.add(group_id="g1", section_id=model.sections[4].id)
    model.limits.material_factor, request.goal.max_section_count = 1.1, 3
    if variant > 3:
        request.goal.objective = api.OBJECTIVE_COST
    return request


def pinned():
    request = typical(0)
    del request.instance.pins[:]
    for group in request.instance.groups:
        request.instance.pins.add(group_id=group.id, section_id=request.instance.sections[-1].id)
    return request


def infeasible():
    request = typical(0)
    request.instance.displacement_limits[0].max_displacement_m = 1e-6
    return request


def oversize():
    request = typical(0)
    request.instance.sections.extend(api.Section(id=str(number), area_m2=1) for number in range(500))
    return request, "instance.sections"


def genomes(request, random, rows):
    model = request.instance
    pins = {pin.group_id for pin in model.pins}
    counts = [1 if row.id in pins else len(row.section_ids or model.sections) for row in model.groups]
    return random.integers(0, counts, (rows, len(counts))).astype(np.int32)


def others():
    tube = cantilever(fz_n=-1000)
    tube.instance.sections[0].CopyFrom(api.Section(id="tube", diameter_mm=60, wall_mm=3))
    plan = {"choices": [{"group_id": "beam", "section_id": "tube"}]}
    frames = [{"id": name, "instance": tube.instance, "plan": plan} for name in ("one", "twin")]
    # A second cantilever, whose tip touches the first one's.
    pair = cantilever(fz_n=-1000)
    pair.instance.nodes.extend(
        [api.Node(id="c", x_m=4, support=api.SUPPORT_FIXED), api.Node(id="d", x_m=2, unjoined=True)]
    )
    pair.instance.members.add(id="cd", from_node_id="c", to_node_id="d", group_id="beam")
    return [tube, pair, api.RankRequest(frames=frames, max_displacement_m=1)]


RULES = """
stress buckling displacement deflection frequency buckling_factor max_section_count pin allowed_section conditioning
"""
CASES = Cases(
    lambda: cantilever(fz_n=-1000),
    pinned,
    infeasible,
    typical,
    oversize,
    genomes,
    rules=RULES.split(),
    others=others,
    tolerance=1e-8,
)
