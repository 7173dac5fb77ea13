"""Large and costly synthetic requests. The response studies share them."""

from functools import partial

from plantopt.api.turning.v1 import turning_pb2 as api
from tests.response_study import costly

scaled = partial(costly.scaled, api)
costliest = partial(costly.costliest, api)
past_limits = partial(costly.past_limits, api)
