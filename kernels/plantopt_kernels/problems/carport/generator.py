"""A carport's frame and loads from its bays, span and height. The Generate RPC checks its input, then calls this."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise, product

from plantopt.api.carport.v1 import carport_pb2 as api
from plantopt_kernels.columns import value

IMPACT_HEIGHT = 0.5
# A column this near a purlin, or another column, shares its node.
NEAREST = 0.01
# Depth x width x wall.
_HOLLOW_SIZES = """40x40x2 50x30x2 50x50x2 60x40x2 60x60x2 80x40x2 70x70x2.5 80x40x3 100x50x3 80x80x3 120x60x3 100x100x3
120x80x3 140x80x4 120x120x4 160x80x4 150x100x4 180x100x4 200x100x5 250x150x5 250x150x6 300x200x6 300x200x8 400x200x8"""
_SIDES = {"+x": (1, 0), "-x": (-1, 0), "+y": (0, 1), "-y": (0, -1)}
_STRENGTH, _SERVICE = api.COMBINATION_KIND_STRENGTH, api.COMBINATION_KIND_SERVICE


def steel() -> api.Material:
    return api.Material(id="steel", elastic_modulus_pa=2e11, density_kg_per_m3=7850, yield_strength_pa=2.35e8)


def hollow_sections() -> list[api.Section]:
    """A synthetic stock list."""
    sizes = {name: [float(part) for part in name.split("x")] for name in _HOLLOW_SIZES.split()}
    return [api.Section(id=f"RHS{name}", depth_mm=d, width_mm=w, wall_mm=t) for name, (d, w, t) in sizes.items()]


def carport_model(request: api.GenerateRequest) -> api.Instance:
    """The request must be within the ranges that its fields state."""
    carport = _Carport(request.concept, request.site)
    instance = carport.instance
    instance.materials.extend(request.materials or [steel()])
    instance.sections.extend(request.sections or hollow_sections())
    if request.HasField("limits"):
        instance.limits.CopyFrom(request.limits)
    carport.build()
    carport.load()
    return instance


class _Carport:
    def __init__(self, concept: api.Concept, site: api.Site) -> None:
        self._concept, self._site = concept, site
        self._slope, purlin_count = value(concept, "slope"), int(value(concept, "purlin_count"))
        self._spacing = concept.span_m / (purlin_count - 1)
        self._secant = math.hypot(1, self._slope)
        self._purlins = [round(line * self._spacing, 9) for line in range(purlin_count)]
        self._columns = sorted(map(self._snapped, concept.column_positions_m or (0, concept.span_m)))
        self._points = sorted({*self._purlins, *self._columns})
        size = f"{concept.bay_count * concept.bay_length_m:g} m x {concept.span_m:g} m"
        self.instance = api.Instance(name=concept.id or f"Carport {size}")
        # Each purlin member with its place on plan, and the nodes that a vehicle may hit.
        self._strips: list[tuple[str, float]] = []
        self._struck: list[str] = []

    def _snapped(self, y: float) -> float:
        nearest = min(self._purlins, key=lambda purlin: abs(purlin - y))
        return nearest if abs(nearest - y) < NEAREST else y

    def _carried(self, y: float, low: float = 0, high: float = math.inf) -> float:
        """How much of the plan between low and high the purlin at y carries."""
        return max(0.0, float(min(y + self._spacing / 2, high, self._concept.span_m) - max(y - self._spacing / 2, low)))

    def build(self) -> None:
        concept, instance = self._concept, self.instance
        for frame in range(1, concept.bay_count + 2):
            self._frame(frame)
        for bay, (line, y) in product(range(1, concept.bay_count + 1), enumerate(self._purlins, 1)):
            point = self._points.index(y) + 1
            purlin = self._member(f"purlin-{bay}-{line}", f"top-{bay}-{point}", f"top-{bay + 1}-{point}", "purlin")
            purlin.span_ratio = value(self._site, "purlin_span_ratio")
            purlin.roof_width_m = round(self._carried(y) * self._secant, 12)
            self._strips.append((purlin.id, y))
        instance.groups.extend(api.Group(id=name) for name in dict.fromkeys(row.group_id for row in instance.members))
        mass = value(concept, "roof_mass_kg_per_m2")
        instance.roof.CopyFrom(api.Roof(normal_y=0 - self._slope, normal_z=1, mass_kg_per_m2=mass))
        for axes, field in (([api.AXIS_Z], "max_sag_m"), ([api.AXIS_X, api.AXIS_Y], "max_sway_m")):
            instance.displacement_limits.add(axes=axes, max_displacement_m=value(self._site, field))

    def _frame(self, frame: int) -> None:
        concept, nodes = self._concept, self.instance.nodes
        x = round((frame - 1) * concept.bay_length_m, 9)
        prefix = "end-" if concept.separate_end_frames and frame in (1, concept.bay_count + 1) else ""
        heights = [round(concept.height_m + self._slope * y, 9) for y in self._points]
        for point, (y, z) in enumerate(zip(self._points, heights, strict=True), 1):
            nodes.add(id=f"top-{frame}-{point}", x_m=x, y_m=y, z_m=z)

        for number, y in enumerate(self._columns, 1):
            point, name = self._points.index(y), f"column-{frame}-{number}"
            joints = [nodes.add(id=f"base-{frame}-{number}", x_m=x, y_m=y, support=api.SUPPORT_FIXED).id]
            # An end frame and its neighbour stand for all.
            if self._site.impact_n and frame <= min(2, concept.bay_count):
                joints.append(nodes.add(id=f"bumper-{frame}-{number}", x_m=x, y_m=y, z_m=IMPACT_HEIGHT).id)
                self._struck.append(joints[-1])
            for start, end in pairwise([*joints, f"top-{frame}-{point + 1}"]):
                member = self._member(name + "-foot" * (end in joints), start, end, f"{prefix}column")
                # It is free to sway at the top.
                member.buckling_length_y_m = member.buckling_length_z_m = 2 * heights[point]
                member.up_y, member.piece = 1, name

        overhang = max(self._columns[0], concept.span_m - self._columns[-1])
        free_length = max([2 * overhang, *(high - low for low, high in pairwise(self._columns))])
        for point in range(1, len(self._points)):
            ends = f"top-{frame}-{point}", f"top-{frame}-{point + 1}"
            rafter = self._member(f"rafter-{frame}-{point}", *ends, f"{prefix}rafter")
            rafter.buckling_length_y_m, rafter.buckling_length_z_m = round(free_length, 9), round(self._spacing, 9)
            rafter.piece = f"rafter-{frame}"

    def _member(self, name: str, start: str, end: str, group: str) -> api.Member:
        return self.instance.members.add(id=name, from_node_id=start, to_node_id=end, group_id=group)

    def load(self) -> None:
        site, cases = self._site, self.instance.load_cases
        cases.add(id="dead", self_weight_factor=1)
        snows = list(self._snows())
        lifts = [cases.add(id="uplift", roof_uplift_pa=site.uplift_pa).id] if site.uplift_pa else []
        presses = [cases.add(id="downforce", roof_uplift_pa=-site.downforce_pa).id] if site.downforce_pa else []
        sides = [[self._side_wind(side)] for side in _SIDES] if site.side_wind_pa else [[]]

        for snow in snows:
            self._combine(_STRENGTH, {"dead": 1.35, snow: 1.5})
            self._combine(_SERVICE, {"dead": 1, snow: 1})
        if not snows:
            self._combine(_STRENGTH, {"dead": 1.35})
            self._combine(_SERVICE, {"dead": 1})
        for side in sides:
            if upward := [*lifts, *side]:
                self._combine(_STRENGTH, {"dead": 1} | dict.fromkeys(upward, 1.5))
                self._combine(_SERVICE, {"dead": 1} | dict.fromkeys(upward, 1))
            if downward := [*presses, *side]:
                self._combine(_STRENGTH, {"dead": 1.35} | dict.fromkeys(downward, 1.5) | dict.fromkeys(snows[:1], 0.75))
                self._combine(_SERVICE, {"dead": 1} | dict.fromkeys(downward, 1) | dict.fromkeys(snows[:1], 0.5))
                for snow in snows[:1]:
                    self._combine(_STRENGTH, {"dead": 1.35, snow: 1.5} | dict.fromkeys(downward, 0.9))
        for node, (way, (x, y)) in product(self._struck, _SIDES.items()):
            case = cases.add(id=f"impact{node.removeprefix('bumper')}{way}").id
            self.instance.node_loads.add(
                load_case_id=case, node_id=node, fx_n=x * site.impact_n, fy_n=y * site.impact_n
            )
            self._combine(_STRENGTH, {"dead": 1, case: 1})
        for name, alone in (("snow", snows), ("wind", lifts)):
            for case in alone[:1]:
                self._combine(api.COMBINATION_KIND_REPORT, {case: 1}, name)

    def _snows(self) -> Iterator[str]:
        snow, middle = self._site.snow_pa, self._concept.span_m / 2
        if not snow:
            return
        yield self.instance.load_cases.add(id="snow", roof_snow_pa=snow).id
        if self._site.uneven_snow or not self._site.HasField("uneven_snow"):
            for name, low, high in (("snow-low", 0, middle), ("snow-high", middle, math.inf)):
                loads = {purlin: (0.0, 0.0, -snow * self._carried(y, low, high)) for purlin, y in self._strips}
                yield self._line_loads(name, loads)

    def _side_wind(self, side: str) -> str:
        """No member shields another."""
        x, y = (self._site.side_wind_pa * part for part in _SIDES[side])
        width = value(self._site, "exposed_width_m")
        exposed = ("column", "rafter") if x else ("column",)
        loads = {row.id: (x * width, y * width, 0.0) for row in self.instance.members if row.id.startswith(exposed)}
        for purlin, at in self._strips:
            is_eave = at in (self._purlins[0], self._purlins[-1])
            loads[purlin] = (0.0, y * (self._slope * self._carried(at) + is_eave * width), 0.0)
        return self._line_loads(f"wind{side}", loads)

    def _line_loads(self, case: str, loads: Mapping[str, Iterable[float]]) -> str:
        for member, load in loads.items():
            x, y, z = (round(part, 9) + 0.0 for part in load)
            if x or y or z:
                self.instance.member_loads.add(
                    load_case_id=case, member_id=member, wx_n_per_m=x, wy_n_per_m=y, wz_n_per_m=z
                )
        return self.instance.load_cases.add(id=case).id

    def _combine(self, kind: api.CombinationKind.ValueType, factors: Mapping[str, float], name: str = "") -> None:
        """Its name lists the cases after the dead load, the leading one first."""
        combinations = self.instance.combinations
        if not name:
            number = 1 + sum(row.kind == kind for row in combinations)
            name = f"{'U' if kind == _STRENGTH else 'S'}{number} {', '.join(list(factors)[1:]) or 'dead'}"
        combinations.add(id=name, kind=kind)
        order = [row.id for row in self.instance.load_cases]
        for case in sorted(factors, key=order.index):
            self.instance.factors.add(combination_id=name, load_case_id=case, factor=factors[case])
