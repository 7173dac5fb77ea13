"""carport: the paper's indices, the analysis beside formulas and PyNiteFEA, proofs, methods and size."""

from benchmarks import harness, tables
from benchmarks.harness import DATA, header, row, timed, warm_client
from plantopt import Client
from plantopt.api.carport.v1 import carport_pb2 as api
from plantopt.api.common.v1.common_pb2 import STATUS_OPTIMAL
from plantopt.problems.carport import PROBLEM, examples
from tests.problems.carport import frames, peer, reference, verification


def named(name):
    return api.SolveRequest(instance=reference.named_instance(DATA, name))


def indices():
    """The performance index of the paper's five carports"""
    header("Part", "Paper", "Ours", "Equal to two decimals")
    table = reference.load(DATA, "paper")["table2"]
    with Client() as client:
        for part, example in (("bearing", "paper"), ("total", "paper-whole")):
            standings = client.call(PROBLEM, "Rank", examples.RANK[example].request()).standings
            ours = [each.performance_index for each in sorted(standings, key=lambda each: each.alternative_id)]
            paper = [each["index"] for each in table if each["part"] == part]
            equal = sum(round(one, 2) == other for one, other in zip(ours, paper, strict=True))
            row(part, paper, [round(each, 3) for each in ours], f"{equal} of 5")


def analysis():
    """The largest error of Evaluate"""
    header("Against", "Allowed", "Ours")
    with Client() as client:

        def judged(model, plan):
            return client.evaluate(
                PROBLEM, api.SolveRequest(instance=model, goal={"report_modes": True}), plan
            ).solutions[0]

        forms = list(reference.closed_forms(DATA, lambda *pair: judged(*pair).report))
        within = sum(abs(value / check["value"] - 1) <= check["rtol"] for _, check, value in forms)
        row("Textbook values within their tolerances", len(forms), within)

        known = reference.load(DATA, "reference_designs")["designs"]
        pairs = [(named(each["model"]).instance, reference.plan_of(each["design"])) for each in known]
        ours = [judged(*pair) for pair in pairs]
        both = list(zip(known, (each.report for each in ours), strict=True))
        same = sum(each["feasible"] == solution.assessment.feasible for each, solution in zip(known, ours, strict=True))
        row("Reference designs with the same verdict", len(known), same)
        used = (
            abs(value - reference.utilizations(report)[name])
            for each, report in both
            for name, value in each["utilisation"].items()
            if name != "deflection"
        )
        row("Their utilizations, but for deflection, which the reference samples", 1e-5, f"{max(used):.0e}")
        for name, field, allowed in [
            ("mass_kg",) * 2 + (1e-6,),
            ("frequency_hz",) * 2 + (1e-3,),
            ("buckling_factor_U1", "buckling_factor", 1e-3),
        ]:
            errors = [abs(getattr(report, field) / each[name] - 1) for each, report in both if name in each]
            row(f"Their {field}, relative", allowed, f"{max(errors):.0e}")

        models = [frames.random_frame(seed, node_count=5 + seed % 16).instance for seed in range(100, 150)]
        # In so dense a tangle some nodes touch other members by chance.
        for node in (node for model in models for node in model.nodes):
            node.unjoined = True
        drawn = [(model, frames.random_design(model, 0)) for model in models]
        for name, cases in (("reference models", pairs), ("50 random frames", drawn)):
            found = [(peer.analysed(model, plan), model, judged(model, plan).report) for model, plan in cases]
            errors = [peer.displacement_error(theirs, report) for theirs, _, report in found]
            row(f"PyNiteFEA's displacements, {name}", 1e-8, f"{max(errors):.0e}")
            row(f"Balance of reactions and loads, {name}", 1e-9, f"{max(peer.imbalance(*each) for each in found):.0e}")


def safety():
    """Frames that are called feasible under default limits, in another analysis"""
    header("Frames", "Feasible", "Least buckling factor", "Largest stress", "Largest deflection", "Kernel agrees")

    def summed_up(name, found, agreeing=""):
        worst = {check: max(each[check] for each in found) for check in found[0]}
        figures = (1 / worst["buckling_factor"], worst["stress"], worst["deflection"])
        row(name, len(found), *(f"{each:.6f}" for each in figures), agreeing)

    with Client() as client:
        found, agreeing = [], 0
        for request, plan in map(verification.at_the_limit, range(200)):
            if client.evaluate(PROBLEM, request, plan).solutions[0].assessment.feasible:
                found.append(verification.ratios(request.instance, plan))
            genome = verification.genome_of(request.instance, plan)
            scores = [client.score(PROBLEM, verification.scaled(request, share), genome) for share in (1, 1.00001)]
            agreeing += [each.violations[0] > 0 for each in scores] == [False, True]
        summed_up("200 loaded to their limit", found, agreeing)
        for method in ("hybrid", "exact", "differential_evolution", "resize"):
            found = []
            for request in map(frames.sway_frame, range(25)):
                request.goal.method = api.Method.Value(f"METHOD_{method.upper()}")
                if (result := client.solve(PROBLEM, request, time_limit=60, step_limit=10)).feasible:
                    found.append(verification.ratios(request.instance, result.plan))
            summed_up(f"25 sized by {method}", found)


def carports():
    """The four synthetic carports in 30 s: kg"""
    optima = {each["model"]: each["mass_kg"] for each in reference.load(DATA, "reference_designs")["designs"]}
    names = [f"carport_{kind}" for kind in examples.COLUMN_POSITIONS]
    tables.targets(PROBLEM, 30, ("Optimum",), {name: (named(name), round(optima[name], 3)) for name in names})


def methods():
    """Each method in 10 s, on synthetic frames too large to prove: kg"""
    capped, stiff = PROBLEM.examples["truss72"].request(), frames.long_carport(3, 5)
    capped.goal.max_section_count, stiff.instance.limits.min_frequency_hz = 3, 5.5
    requests = {"72-bar tower, at most 3 sections": capped, "3 bays, 11 groups, at least 5.5 Hz": stiff}
    tables.methods(PROBLEM, 10, ("resize", "differential-evolution", "hybrid"), requests)


def large():
    """Long carports under 28 combinations: kg"""
    sizes = {"2,040 unknowns, 101 groups": (33, 10), "9,696 unknowns, 302 groups": (100, 16)}
    tables.large(PROBLEM, {name: frames.long_carport(*size) for name, size in sizes.items()})


def ranking():
    """Rank of 50 concepts with their first modes, in 10 s"""
    request = examples.RANK["concepts"].request()
    request.site.side_wind_pa, request.include_first_mode = 500, True
    del request.concepts[:]
    for number in range(50):
        request.concepts.add(id=str(number), bay_count=2, bay_length_m=2 + number / 25, span_m=5, height_m=2.4)
    with warm_client() as client:
        response, took = timed(client.call, PROBLEM, "Rank", request)
    standings = response.standings
    header("Reply after", "Allowed", "Pass", "Proven")
    row(took, 10.5, sum(each.passes for each in standings), sum(each.sizing == STATUS_OPTIMAL for each in standings))


if __name__ == "__main__":
    harness.run_groups(__doc__, indices, analysis, safety, carports, methods, large, ranking)
