from plantopt.api.machining.v1 import machining_pb2 as api
from plantopt.api.response_study.v1 import response_study_pb2 as pb
from tests.response_study.studies import cases_for, goal_of, untidy


def typical(variant):
    request = untidy(api, variant, ("speed", "current", "thickness"), ("MRR", "TWR"))
    # The weighings need their responses' names, and the contract suite renames those of variant 2.
    if variant != 2:
        instance = request.instance
        instance.edm_holes.add(run_id="1", machining_minutes=2, tool_before_g=10.05, tool_after_g=10)
        del instance.readings[0]
        instance.plasma_cuts.add(run_id="1", length_mm=1, before_g=120, with_dross_g=100, cleaned_g=99)
        speed = instance.levels[1].value
        instance.plasma_cuts[0].before_g = 100 + 60 * (speed / 4 + 25) / speed
    return request


def weighed():
    request = api.SolveRequest(instance={"factors": [{"id": "speed", "low": 1, "high": 5}]}, goal=goal_of(DF="min"))
    instance = request.instance
    instance.responses.extend(pb.Response(id=name, form=pb.FORM_LINEAR) for name in ("MRR", "TWR", "taper", "DF"))
    cuts = api.SolveRequest(instance={"factors": instance.factors}, goal=goal_of(DFR="min"))
    cuts.instance.responses.extend(pb.Response(id=name, form=pb.FORM_LINEAR) for name in ("MRR", "DFR"))
    weighings = {"work_before_g": 50, "work_after_g": 40, "tool_before_g": 9, "tool_after_g": 8}
    sizes = {"top_diameter_mm": 5, "bottom_diameter_mm": 4, "thickness_mm": 3, "heat_affected_diameter_mm": 7}
    for run in "12345":
        for each in (instance, cuts.instance):
            each.runs.add(id=run)
            each.levels.add(run_id=run, factor_id="speed", value=int(run))
        instance.edm_holes.add(run_id=run, machining_minutes=int(run), **weighings, **sizes)
        cuts.instance.plasma_cuts.add(run_id=run, length_mm=9, before_g=50, with_dross_g=40, cleaned_g=35)
    return [request, cuts]


CASES = cases_for(api, typical, own_requests=weighed)
