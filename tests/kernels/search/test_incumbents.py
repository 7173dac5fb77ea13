from types import SimpleNamespace

from plantopt_kernels.search.incumbents import Incumbents, keep_best, keep_best_of_each, keep_front


def incumbents_of(select, *, is_front=False, wanted_count=1, offer_due=True):
    """A candidate is a list of its violation and its objectives."""
    checked = []
    pool = SimpleNamespace(is_front=is_front, wanted_count=wanted_count)
    return Incumbents(SimpleNamespace(pool=pool, offer_due=offer_due, offer=checked.append), list, select), checked


def test_only_an_improvement_is_checked_and_runners_up_are_kept_to_search_from():
    incumbents, checked = incumbents_of(keep_best(tuple, 2))
    for each in ([1, 0], [0, 7], [0, 9], [0, 5]):
        incumbents.add(each)
    assert (incumbents.kept, checked) == ([[0, 5], [0, 7]], [[1, 0], [0, 7], [0, 5]])


def test_while_the_checker_is_busy_the_best_waits_and_is_checked_at_the_end():
    incumbents, checked = incumbents_of(keep_best(tuple), offer_due=False)
    with incumbents:
        for each in ([0, 7], [0, 5], [0, 6]):
            incumbents.add(each)
        assert checked == []
    assert checked == [[0, 5]]


def test_a_front_holds_the_feasible_points_that_none_dominates():
    incumbents, checked = incumbents_of(keep_front(tuple, lambda each: each[1:]), is_front=True, offer_due=False)
    with incumbents:
        for each in ([2, 0, 0], [1, 0, 0], [0, 3, 3], [0, 1, 5], [0, 2, 2], [1, 0, 0]):
            incumbents.add(each)
    assert incumbents.kept == checked == [[0, 1, 5], [0, 2, 2]]


def test_the_best_of_each_kind_is_kept():
    incumbents, _ = incumbents_of(keep_best_of_each(tuple, lambda each: each[2]))
    for each in ([0, 7, 1], [0, 9, 2], [0, 5, 1], [0, 10, 2]):
        incumbents.add(each)
    assert incumbents.kept == [[0, 5, 1], [0, 9, 2]]


def test_a_candidate_that_the_checker_overrules_gives_way_to_a_checked_one():
    incumbents, _ = incumbents_of(keep_best(tuple))
    sound, overruled = incumbents.add([0, 7]), incumbents.add([0, 5])
    incumbents.remove(overruled, [sound])
    assert incumbents.best is sound
