from plantopt.api.hydroforming.v1 import hydroforming_pb2 as api
from tests.response_study.studies import cases_for, untidy


def typical(variant):
    request = untidy(api, variant, ("yield_strength", "thickness", "rate"), ("pressure", "depth"))
    # The press and the stock need their factors' names, and the contract suite renames those of variant 2.
    if variant != 2:
        press = api.Press(margin=0.05, pump_limit=88, projected_area_mm2=10_000, max_clamping_force_kn=90)
        request.instance.press.CopyFrom(press)
    if variant in (0, 5):
        request.instance.stock.add(id="soft", yield_strength=140, thicknesses=[1.2, 1.52])
        request.instance.stock.add(id="hard", yield_strength=210, thicknesses=[1.4, 1.8])
    return request


CASES = cases_for(api, typical, "pump_limit", "clamping_force", "set_point", "stock")
