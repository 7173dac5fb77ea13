"""A run that is cut into parts."""

import time

from plantopt.api.common.v1 import common_pb2 as common
from plantopt_kernels.runtime.ledger import Ledger, Ranking
from tests.direct import bare_run


def test_a_part_ends_alone_but_ends_with_the_whole(resources):
    whole = bare_run(resources, deadline=time.monotonic() + 1000)
    assert whole.part(Ledger(Ranking()), None, 1e-9).stop_reason == common.STOP_REASON_TIME_LIMIT
    second = whole.part(Ledger(Ranking()), None, 0.5)
    assert not whole.stopped and not second.stopped
    whole.stop(common.STOP_REASON_INTERRUPTED)
    assert second.stop_reason == whole.part(Ledger(Ranking()), None, 1).stop_reason == common.STOP_REASON_INTERRUPTED
