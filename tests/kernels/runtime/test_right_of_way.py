"""A compile pauses for a caller without a plan, but not for ever."""

import threading

import numba

from plantopt_kernels.runtime import compile_throttle
from plantopt_kernels.runtime.compile_throttle import CompileThrottle


def test_numba_waits_for_a_claim(monkeypatch):
    monkeypatch.setattr(compile_throttle, "_PAUSE_SECONDS", 200)
    monkeypatch.setattr(compile_throttle, "_CLAIM_SECONDS", 200)
    way, paused = CompileThrottle(), threading.Event()
    give_way = way.give_way
    monkeypatch.setattr(way, "give_way", lambda patience: (paused.set(), give_way(patience)))
    release = way.claim()
    compiling = threading.Thread(target=numba.njit(lambda: 1))
    try:
        compiling.start()
        assert paused.wait(100)
        compiling.join(1)
        assert compiling.is_alive()
    finally:
        release()
        compiling.join()
        way.close()


def test_a_claim_lapses(monkeypatch):
    monkeypatch.setattr(compile_throttle, "_CLAIM_SECONDS", -1)
    way = CompileThrottle()
    way.claim()
    waiting = threading.Thread(target=way.give_way, args=(200,), daemon=True)
    waiting.start()
    waiting.join(100)
    way.close()
    assert not waiting.is_alive()
