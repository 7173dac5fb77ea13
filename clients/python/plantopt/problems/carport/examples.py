"""The requests that `plantopt example carport` offers."""

from functools import partial
from importlib.resources import files

from google.protobuf import json_format

from plantopt.api.carport.v1 import carport_pb2 as pb
from plantopt.problem import Example
from plantopt.problems.carport.tower import tower

COLUMN_POSITIONS = {"portal": (0, 5), "inset": (1.25, 3.75), "tee": (2.5,), "cantilever": (0,)}
# Table 2 of Özkal, Cakir and Arkun (2016): kg, then the mean and peak in mm for the first mode, snow and wind.
_STEEL = (
    (4318, 15.09, 26.99, 1.56, 3.03, 1.29, 2.5),
    (291, 41.2, 103.27, 28.96, 69.97, 24.9, 58.93),
    (4053, 9.84, 28.76, 1.56, 5.13, 1.28, 4.18),
    (1408, 14.13, 45.77, 3.51, 11.78, 5.01, 15.19),
    (2445, 6.28, 15.09, 6.32, 17.35, 4.8, 13.7),
)
_WHOLE = (
    (4659, 15.28, 49.97, 1.86, 27.77, 1.53, 22.13),
    (326, 44.56, 160.13, 40.54, 358.99, 34.27, 290.77),
    (4512, 12.43, 29.3, 2.05, 5.64, 1.69, 4.59),
    (1818, 17.62, 45.84, 6.89, 47.26, 8.34, 42.63),
    (2910, 27.75, 92.9, 29.36, 82.93, 22.57, 63.07),
)
_SYNTHETIC_PRICE_PER_KG = 1.6


def _concept(name: str) -> pb.Concept:
    return pb.Concept(
        id=name, bay_count=2, bay_length_m=3, span_m=5, height_m=2.4, column_positions_m=COLUMN_POSITIONS[name]
    )


def _paper_site() -> pb.Site:
    return pb.Site(snow_pa=750, uneven_snow=False, uplift_pa=600)


def _portal() -> pb.SolveRequest:
    """What Generate builds from the concept "portal", with the default steel and stock."""
    instance = json_format.Parse(files(__package__).joinpath("portal.json").read_bytes(), pb.Instance())
    return pb.SolveRequest(instance=instance, goal=pb.Goal(report_modes=True))


def _car_park() -> pb.GenerateRequest:
    concept = pb.Concept(id="Four bays (synthetic)", bay_count=4, bay_length_m=2.8, span_m=5.4, height_m=2.3)
    concept.column_positions_m.extend([0.9, 4.5])
    concept.purlin_count, concept.separate_end_frames = 7, True
    site = pb.Site(snow_pa=750, uplift_pa=600, downforce_pa=300, side_wind_pa=650, impact_n=10_000)
    defaults = _portal().instance
    for row in defaults.sections:
        kilograms = 7850e-6 * 2 * row.wall_mm * (row.depth_mm + row.width_mm - 2 * row.wall_mm)
        row.price_per_m = round(
            1.5 + _SYNTHETIC_PRICE_PER_KG * kilograms * (1 if row.depth_mm == row.width_mm else 1.15), 2
        )
    return pb.GenerateRequest(concept=concept, site=site, materials=defaults.materials, sections=defaults.sections)


def _published(name: str, table: tuple[tuple[float, ...], ...]) -> pb.RankRequest:
    request = pb.RankRequest(name=name)
    for number, (mass, *sizes) in enumerate(table, 1):
        model = request.analyzed.add(id=f"Model {number}", mass_kg=mass).id
        for case, mean, peak in zip(("modal", "snow", "wind"), sizes[::2], sizes[1::2], strict=True):
            request.case_results.add(
                alternative_id=model,
                case_id=case,
                mean_displacement_m=round(mean / 1000, 5),
                peak_displacement_m=round(peak / 1000, 5),
                mode_shape=case == "modal",
            )
    return request


def _concepts() -> pb.RankRequest:
    return pb.RankRequest(
        name="Four carports (synthetic)", concepts=map(_concept, COLUMN_POSITIONS), site=_paper_site()
    )


SOLVE = {
    "portal": Example("A synthetic carport of 6 m x 5 m under the paper's snow and wind; least mass", _portal),
    "truss72": Example("The 72-bar tower of Wu and Chow; least mass", lambda: pb.SolveRequest(instance=tower())),
}
GENERATE = {
    "four-bays": Example("A synthetic carport with uneven snow, side wind, vehicle impact and prices", _car_park),
}
RANK = {
    "paper": Example("The paper's five carports, steel alone", partial(_published, "Five carports: the steel", _STEEL)),
    "paper-whole": Example("The same with their roofs", partial(_published, "Five carports: the whole", _WHOLE)),
    "concepts": Example("Four synthetic carports, each sized first", _concepts),
}
