"""A synthetic carport of the commonest size. The server compiles its shapes as it starts."""

from plantopt.api.carport.v1 import carport_pb2 as api
from plantopt_kernels.problems.carport.generator import carport_model


def requests() -> list[api.SolveRequest]:
    concept = api.Concept(bay_count=2, bay_length_m=3, span_m=5, height_m=2.4)
    site = api.Site(snow_pa=750, uneven_snow=False, uplift_pa=600)
    return [api.SolveRequest(instance=carport_model(api.GenerateRequest(concept=concept, site=site)))]
