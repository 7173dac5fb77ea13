"""Who goes next on the lanes."""

import threading
from concurrent.futures import wait

import pytest

from plantopt_kernels.runtime import lanes as lanes_module
from plantopt_kernels.runtime.lanes import Caller, Lanes


class Clock:
    now = 0.0

    def monotonic(self):
        return self.now


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(lanes_module, "time", fake := Clock())
    return fake


@pytest.fixture
def lane(clock):
    one = Lanes(1, "test")
    yield one
    one.close()


def order_of(lane, clock, tasks, before_start=lambda: None):
    """Queues (caller, name, seconds) behind a held lane, and gives the names in the order that they ran."""
    ran, held, go = [], threading.Event(), threading.Event()
    lane.call(Caller("holder"), lambda: (held.set(), go.wait()))
    held.wait()

    def work(name, seconds):
        ran.append(name)
        clock.now += seconds

    futures = [lane.call(caller, lambda task=task: work(*task)) for caller, *task in tasks]
    before_start()
    go.set()
    wait([future for future in futures if not future.cancelled()])
    return "".join(ran)


def test_callers_share_by_time_and_not_by_steps(lane, clock):
    slow, quick = Caller("p"), Caller("p")
    assert order_of(lane, clock, [(slow, "S", 3)] * 3 + [(quick, "q", 1)] * 6) == "SqqqSqqqS"


def test_urgent_work_goes_first_but_cannot_starve_a_search(lane, clock):
    tasks = [(Caller("p"), "s", 0)] + [(Caller("p", urgent=True), "U", 0.06)] * 4
    assert order_of(lane, clock, tasks) == "UUsUU"


def test_the_work_of_a_caller_who_left_is_not_run(lane, clock):
    leaver = Caller("p")
    assert order_of(lane, clock, [(leaver, "x", 1), (Caller("p"), "a", 1)], leaver.leave) == "a"
    assert lane.call(leaver, print).cancelled()


def test_an_exception_reaches_its_caller_and_the_lane_goes_on(lane):
    assert isinstance(lane.call(Caller("p"), lambda: 1 / 0).exception(), ZeroDivisionError)
    assert lane.call(Caller("p"), lambda: 7).result() == 7
