from collections import Counter

import pytest

from plantopt_kernels.runtime.gains import record_gain
from plantopt_kernels.search import portfolio
from plantopt_kernels.search.portfolio import Phase
from tests.direct import bare_run


class Log(list):
    def play(self, name, gains=lambda _step: False, length=1):
        def one_round(_random):
            for _ in range(length):
                if gains(len(self)):
                    record_gain()
                self.append(name)
                yield

        return one_round

    def share(self, name, start=0, end=None):
        return Counter(self[start:end])[name] / len(self[start:end])


def played(resources, phases, step_limit=1000):
    portfolio.play(bare_run(resources, step_limit=step_limit), phases)


def test_time_follows_the_gains_when_they_move_to_another_phase(resources):
    log = Log()
    played(
        resources, [Phase(log.play("a", lambda step: step < 500)), Phase(log.play("b", lambda step: step >= 500))], 2000
    )
    assert log.share("a", 0, 500) > 0.9 and log.share("b", 1500) > 0.9


def test_a_phase_that_never_gains_gets_little_but_is_still_tried(resources):
    log = Log()
    played(resources, [Phase(log.play("main", length=20), patient=True), Phase(log.play("other"))])
    assert 0.005 < log.share("other", 500) < 0.06


def test_a_patient_phase_keeps_a_share_beside_one_that_always_gains(resources):
    log = Log()
    played(resources, [Phase(log.play("proof"), patient=lambda: True), Phase(log.play("search", lambda _: True))])
    assert 0.1 < log.share("proof") < 0.3


def test_a_phase_that_becomes_ready_late_has_saved_no_credit(resources):
    log = Log()
    played(resources, [Phase(log.play("early")), Phase(log.play("late"), lambda: len(log) >= 500)])
    assert log.share("late", 0, 500) == 0 and log.share("late", 500, 600) == pytest.approx(0.5, abs=0.05)


def test_a_gain_on_the_executor_is_credited_to_its_phase(resources):
    run, log = bare_run(resources, step_limit=300), Log()
    gaining = log.play("gaining", lambda _: True)
    portfolio.play(run, [Phase(log.play("other")), Phase(lambda random: run.on_executor(gaining(random)))])
    assert log.share("gaining") > 0.9


def test_a_long_search_in_rounds_goes_on_where_it_paused(resources):
    seen = []

    def counting(_random):
        for number in range(5):
            seen.append(number)
            yield

    played(resources, [Phase(portfolio.in_rounds(counting, 2), exclusive=True)], 30)
    assert seen[:7] == [0, 1, 2, 3, 4, 0, 1]
