from plantopt.api.machining.v1 import machining_pb2 as api
from tests.response_study.studies import cases_for, untidy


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


CASES = cases_for(api, typical)
