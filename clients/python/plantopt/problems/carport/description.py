"""What an engineer asks first: what governs, how far it moves, and what the anchors must take."""

from plantopt.api.carport.v1 import carport_pb2 as pb
from plantopt.problem import Listing, Scene
from plantopt.readable import count, percent

LISTINGS = (
    Listing("The worst case of each check", "report.checks", order=("-utilization",)),
    Listing("Worst forces on the supports", "report.bases"),
    Listing("Cut list", "report.cut_list"),
    Listing("Combinations", "report.combinations"),
    Listing("Members", "report.members", order=("-utilization",)),
    Listing("Sections", "report.groups"),
)
MODEL_LISTINGS = (Listing("Combinations", "instance.factors"), Listing("Groups", "instance.groups"))
RANK_LISTINGS = (
    Listing("Sections", "choices"),
    Listing("Displacements", "case_results"),
    Listing("Standings", "standings"),
)


def describe(scene: Scene[pb.Instance, pb.Solution]) -> list[str]:
    report, said = scene.shown.report, []
    if report.checks:
        said.append(_governing(max(report.checks, key=lambda row: row.utilization)))
    if service := _service_rows(scene):
        worst = max(service, key=lambda row: row.peak_displacement_m)
        said.append(f"In service it moves up to {1000 * worst.peak_displacement_m:,.1f} mm.")
    if report.bases and (anchor := max(report.bases, key=lambda row: row.uplift_n)).uplift_n:
        said.append(f"The largest uplift on a support is {anchor.uplift_n / 1000:,.2f} kN, at node {anchor.node_id}.")
    if report.HasField("frequency_hz"):
        said.append(f"The first frequency is {report.frequency_hz:,.2f} Hz.")
    if report.HasField("buckling_factor"):
        said.append(
            f"The elastic buckling factor is {report.buckling_factor:,.{1 if report.buckling_factor >= 10 else 2}f}."
        )
    return [*said, report.notice]


def _service_rows(scene: Scene[pb.Instance, pb.Solution]) -> list[pb.CombinationReport]:
    others = (pb.COMBINATION_KIND_STRENGTH, pb.COMBINATION_KIND_REPORT)
    rows = zip(scene.shown.report.combinations, scene.instance.combinations, strict=False)
    return [row for row, given in rows if given.kind not in others]


def _governing(row: pb.CheckReport) -> str:
    check = pb.Check.Name(row.check).removeprefix("CHECK_").lower()
    item = f"node {row.node_id} along {pb.Axis.Name(row.axis)[-1]}" if row.node_id else f"member {row.member_id}"
    return f"The {check} of {item} governs, at {percent(row.utilization)} of its limit under {row.combination_id}."


def describe_model(_request: pb.GenerateRequest, response: pb.GenerateResponse) -> list[str]:
    model = response.instance
    return [
        f"The model has {count(len(model.members), 'member')} in {count(len(model.groups), 'group')}, "
        f"{count(len(model.load_cases), 'load case')} and {count(len(model.combinations), 'combination')}.",
        "Saved with --out, it is a request for plantopt solve.",
        "This is preliminary design, not a code check: compare the loads and their factors with your own code.",
    ]


def describe_ranking(_request: pb.RankRequest, response: pb.RankResponse) -> list[str]:
    if not response.standings:
        return ["The request is valid."]
    passing = [row for row in response.standings if row.passes]
    if not passing:
        return ["No alternative passes, so none is recommended.", response.notice]
    best = passing[0]
    moves = f" and moves up to {1000 * best.peak_displacement_m:,.1f} mm" if best.peak_displacement_m else ""
    among = "" if len(passing) == len(response.standings) else f" of the {len(passing):,} that pass"
    return [
        f"The recommended alternative is {best.alternative_id}.",
        f"Its index of {best.performance_index:,.2f} is the highest{among}. It weighs {best.mass_kg:,.1f} kg{moves}.",
        "The index rewards low mass and even displacement; it says nothing of stiffness or strength.",
        response.notice,
    ]
