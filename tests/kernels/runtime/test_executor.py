"""Who goes next on the lanes."""

import threading
from concurrent.futures import wait

import pytest

from plantopt_kernels.runtime import executor as executor_module
from plantopt_kernels.runtime.executor import Caller, Executor, Task


class Clock:
    now = 0.0

    def monotonic(self):
        return self.now


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(executor_module, "time", fake := Clock())
    return fake


@pytest.fixture
def lane(clock):
    one = Executor(1, "test")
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


def test_background_work_gets_a_turn_only_when_it_has_starved(lane, clock):
    tasks = [(Caller("p", background=True), "b", 0.03)] * 2 + [(Caller("p"), "D", 0.12)] * 4
    assert order_of(lane, clock, tasks) == "DDbDDb"


def test_a_tenants_callers_together_get_what_anothers_one_gets(lane, clock):
    lone, crowd = Caller("p"), [Caller("p", crowd=lambda: 2) for _ in range(2)]
    assert order_of(lane, clock, [(each, "c", 1) for each in crowd * 2] + [(lone, "L", 1)] * 4) == "ccLLccLL"


def test_the_work_of_a_caller_who_left_is_not_run(lane, clock):
    leaver = Caller("p")
    assert order_of(lane, clock, [(leaver, "x", 1), (Caller("p"), "a", 1)], leaver.leave) == "a"
    assert lane.call(leaver, print).cancelled()


def test_an_exception_reaches_its_caller_and_the_lane_goes_on(lane):
    assert isinstance(lane.call(Caller("p"), lambda: 1 / 0).exception(), ZeroDivisionError)
    assert lane.call(Caller("p"), lambda: 7).result() == 7


class Merging:
    """Takes up to three tasks at once, and holds the first call until it is told to go on."""

    def __init__(self):
        self.calls, self.started, self.go = [], threading.Event(), threading.Event()

    def width(self, waiting):
        return 3

    def run(self, tasks):
        self.calls.append("".join(task.payload for task in tasks))
        self.started.set()
        self.go.wait()
        for task in tasks:
            task.future.set_result(None)

    def submit(self, executor, caller, name, one_lane=False):
        executor.submit(task := Task(caller, self, name, caller.future(), "key", one_lane))
        return task.future


def test_a_merged_call_takes_one_task_of_each_caller_first(lane):
    runner, callers = Merging(), {name: Caller("p") for name in "xabc"}
    runner.submit(lane, callers["x"], "x")
    runner.started.wait()
    futures = [runner.submit(lane, callers[name], name) for name in "aaabbc"]
    runner.go.set()
    wait(futures)
    assert runner.calls == ["x", "abc", "aba"]


def test_small_work_gathers_behind_its_like_and_leaves_the_other_lane_free(clock):
    executor, runner = Executor(2, "test"), Merging()
    runner.submit(executor, Caller("p"), "x", one_lane=True)
    runner.started.wait()
    futures = [runner.submit(executor, Caller("p"), name, one_lane=True) for name in "abc"]
    assert executor.call(Caller("p"), lambda: list(runner.calls)).result(60) == ["x"]
    runner.go.set()
    wait(futures)
    executor.close()
    assert runner.calls == ["x", "abc"]
