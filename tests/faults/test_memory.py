"""Workers that are each within their own limit, but together would get the pod killed."""

import math
import os
from pathlib import Path
from types import SimpleNamespace

from plantopt_kernels.runtime.events import Events
from plantopt_kernels.runtime.workers import Workers
from tests.faults import ballast


def test_the_largest_worker_goes_when_all_together_near_the_limit(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]), prepend=os.pathsep)
    # A fresh worker has under 100 MB, so either load fits in 400 MB beside the other worker, but not both loads.
    workers = Workers(4, math.inf, 1400 * 2**20 / 0.85, Events())
    server = SimpleNamespace(memory_info=lambda: SimpleNamespace(rss=1000 * 2**20))
    monkeypatch.setattr(workers, "_server", server)
    try:
        large, small = (workers.take(1, background=False) for _ in range(2))
        for worker, megabytes in ((large, 200), (small, 150)):
            worker.begin(ballast.hold, (megabytes,))
            while worker.busy and not worker.advance():
                pass
            assert worker.busy
        small.advance()
        large.process.wait(60)
        large.advance()
        assert (large.lost, small.lost, small.busy) == ("evicted", None, True)
    finally:
        workers.close()
