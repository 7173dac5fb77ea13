"""The checker, on plans worked out by hand."""

import json

import pytest

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt.problems.distributed_scheduling.thesis import thesis_instance
from plantopt_kernels.problems.distributed_scheduling.definition import PROBLEM
from plantopt_kernels.validation import InvalidInput
from tests.problems.distributed_scheduling.shops import plan, shop


def judged(instance, rows, **goal):
    return PROBLEM.check(PROBLEM.read(instance, api.Goal(**goal)), rows)


def broken(solution):
    return [(row.rule, list(row.ids), row.amount) for row in solution.assessment.violations]


def times(solution):
    return {(row.job_id, row.operation_id): (row.start, row.end) for row in solution.plan.operations}


def full_shop(**tables):
    """A is 2 units: 6 on M, then after a lag of 1, a trip of 4 and an attached set-up of 2, 4 on N. B is 2 on M."""
    instance = shop(
        {"A": [{"M": 3}, {"N": 2}], "B": [{"M": 2}]},
        machines=[{"id": "M", "release_time": 1}, {"id": "N"}],
        jobs=[
            {"id": "A", "batch_size": 2, "handling_cost": 5, "release_time": 2, "due_time": 15, "tardiness_weight": 3},
            {"id": "B", "due_time": 30},
        ],
        distances=[{"from_id": "M", "to_id": "N", "length": 8}, {"from_id": "N", "to_id": "M", "length": 100}],
        first_setups=[{"family": "weld", "setup_time": 2}],
        changeovers=[{"to_family": "weld", "setup_time": 3}],
        travel_speed=2,
        **tables,
    )
    _, second, other = instance.operations
    second.lag, second.setup_family, second.setup_attached, other.setup_family = 1, "weld", True, "weld"
    return instance


A1, A2, B1 = ("A", "1", "M", 2, 8), ("A", "2", "N", 15, 19), ("B", "1", "M", 11, 13)


def test_the_three_forms_of_a_plan_give_the_same_schedule():
    listed = plan(A1[:3], A2[:3], B1[:3])
    ordered = plan(B1[:3], A2[:3], A1[:3])
    for row, position in zip(ordered.operations, (2, 1, 1), strict=True):
        row.position = position
    for form in (plan(A1, A2, B1), listed, ordered):
        solution = judged(full_shop(), form)
        assert solution.assessment.feasible
        assert times(solution) == {row[:2]: row[3:] for row in (A1, A2, B1)}


def test_the_report_gives_each_figure():
    report = judged(full_shop(), plan(A1, A2, B1), makespan_weight=0.25).report
    assert (report.makespan, report.distance, report.handling, report.weighted_tardiness) == (19, 8, 80, 12)
    assert report.weighted_value == 0.25 * 19 + 0.75 * 80
    assert [(job.completion_time, job.tardiness) for job in report.jobs] == [(19, 4), (13, 0)]
    assert [(row.processing_time, row.setup_time, row.utilization) for row in report.machines] == [
        (8, 3, 8 / 18),
        (4, 2, 4 / 19),
    ]
    assert [row.setup_start for row in report.operations] == [2, 8, 13]


def test_the_critical_path_accounts_for_the_makespan():
    solution = judged(full_shop(), plan(A1, A2, B1))
    steps = [(step.job_id, step.operation_id, step.cause) for step in solution.report.critical_path]
    assert steps == [("A", "1", api.CAUSE_JOB_RELEASE), ("A", "2", api.CAUSE_JOB)]
    spent = {term.name: term.value for term in solution.assessment.terms if term.objective == "makespan"}
    assert spent == {"release": 2, "processing": 10, "lag": 1, "travel": 4, "setup": 2}


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([A1, A2], [("missing", ["B", "1"], 1)]),
        ([A1, A2, B1, B1], [("repeated", ["B", "1"], 1)]),
        ([A1, A2, ("B", "1", "N", 22, 24)], [("wrong_machine", ["B", "1", "N"], 1)]),
        ([A1, A2, ("B", "1", "M", 11, 14)], [("wrong_duration", ["B", "1", "M"], 1)]),
        ([A1, A2, ("B", "1", "M", 11, 12.5)], [("wrong_duration", ["B", "1", "M"], 0.5)]),
        ([A1, A2, ("B", "1", "M", 10, 12)], [("setup", ["B", "1", "M", "A", "1"], 1)]),
        (
            [A1, A2, ("B", "1", "M", 7, 9)],
            [("overlap", ["B", "1", "M", "A", "1"], 1), ("setup", ["B", "1", "M", "A", "1"], 3)],
        ),
        ([("A", "1", "M", 1, 7), A2, B1], [("job_release", ["A", "1", "M"], 1)]),
        (
            [("A", "1", "M", 0, 6), A2, B1],
            [("machine_release", ["A", "1", "M"], 1), ("job_release", ["A", "1", "M"], 2)],
        ),
        ([A1, ("A", "2", "N", 7, 11), B1], [("precedence", ["A", "2", "N", "A", "1"], 8)]),
        ([A1, ("A", "2", "N", 8, 12), B1], [("lag", ["A", "2", "N", "A", "1"], 7)]),
        ([A1, ("A", "2", "N", 12, 16), B1], [("travel", ["A", "2", "N", "A", "1"], 3)]),
        ([A1, ("A", "2", "N", 14, 18), B1], [("attached_setup", ["A", "2", "N", "A", "1"], 1)]),
    ],
)
def test_each_rule_names_what_breaks_it_and_by_how_much(rows, expected):
    solution = judged(full_shop(), plan(*rows))
    assert not solution.assessment.feasible and broken(solution) == expected


def test_a_detached_set_up_is_done_ahead():
    instance = full_shop()
    instance.operations[1].setup_attached = False
    assert times(judged(instance, plan(A1[:3], A2[:3], B1[:3])))["A", "2"] == (13, 17)


def test_the_goals_limits():
    assert judged(full_shop(), plan(A1, A2, B1), max_makespan=19, max_handling=80).assessment.feasible
    over = judged(full_shop(), plan(A1, A2, B1), max_makespan=18, max_handling=70)
    assert broken(over) == [("max_makespan", [], 1), ("max_handling", [], 10)]


def test_pins():
    pin = {"job_id": "A", "operation_id": "1", "machine_id": "M", "start": 5}
    instance = shop({"A": [{"M": 3, "N": 3}]}, pins=[pin])
    waited = judged(instance, plan(("A", "1", "M")))
    assert times(waited) == {("A", "1"): (5, 8)} and waited.report.critical_path[0].cause == api.CAUSE_PIN
    assert broken(judged(instance, plan(("A", "1", "M", 3, 6)))) == [("pin", ["A", "1", "M"], 2)]
    assert broken(judged(instance, plan(("A", "1", "N", 5, 8)))) == [("pin", ["A", "1", "N"], 1)]


def test_a_long_run_overlaps_more_than_its_neighbour():
    instance = shop({"A": [{"M": 10}], "B": [{"M": 1}], "C": [{"M": 1}]})
    solution = judged(instance, plan(("A", "1", "M", 0), ("B", "1", "M", 2), ("C", "1", "M", 5)))
    assert [(rule, ids[0], amount) for rule, ids, amount in broken(solution)] == [
        ("overlap", "B", 8),
        ("overlap", "C", 5),
    ]


def test_machine_orders_that_wait_in_a_circle_are_a_deadlock():
    instance = shop({"A": [{"M": 1}, {"N": 1}], "B": [{"N": 1}, {"M": 1}]})
    circular = plan(("B", "2", "M"), ("A", "1", "M"), ("A", "2", "N"), ("B", "1", "N"))
    solution = judged(instance, circular)
    assert broken(solution) == [("deadlock", ["A", "1", "B", "2", "B", "1", "A", "2"], 4)]
    assert solution.plan.operations == circular.operations


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([], 0),
        ([("", "", 1)], 1),
        ([("", "", 1), ("red", "", 2)], 2),
        ([("", "", 1), ("", "M", 3)], 3),
        ([("red", "", 2), ("red", "M", 4), ("", "M", 3)], 4),
        ([("red", "N", 9)], 0),
    ],
)
def test_the_more_specific_changeover_prevails(rows, expected):
    changeovers = [{"from_family": a, "to_family": "blue", "machine_id": m, "setup_time": t} for a, m, t in rows]
    changeovers.append({"from_family": "blue", "to_family": "red"})
    instance = shop({"A": [{"M": 1}], "B": [{"M": 1, "N": 1}]}, changeovers=changeovers)
    instance.operations[0].setup_family, instance.operations[1].setup_family = "red", "blue"
    assert times(judged(instance, plan(("A", "1", "M"), ("B", "1", "M"))))["B", "1"][0] == 1 + expected


def test_the_reference_schedules_keep_their_values(data_folder):
    references = json.loads((data_folder / "distributed-scheduling" / "solutions.json").read_text())["solutions"]
    assert references
    for known in references:
        rows = [(*map(str, row[:3]), *row[3:]) for row in known["schedule"]]
        solution = judged(thesis_instance(known["case"], known["layout"], known["setups"]), plan(*rows))
        assert solution.assessment.feasible, known["name"]
        assert (solution.report.makespan, solution.report.handling) == (known["makespan"], known["handling"])


def two_colours(*changeovers, machines="MM", **tables):
    rows = [
        dict(zip(("from_family", "to_family", "setup_time", "machine_id"), row, strict=False)) for row in changeovers
    ]
    instance = shop({"A": [{machines[0]: 1}], "B": [{machines[1]: 1}]}, changeovers=rows, **tables)
    instance.operations[0].setup_family, instance.operations[1].setup_family = "red", "blue"
    return instance


@pytest.mark.parametrize(("first_setups", "start"), [([], 7), ([{"family": "red", "setup_time": 2}], 2)])
def test_a_changeover_from_any_family_holds_for_the_first_run_unless_that_has_its_own(first_setups, start):
    instance = two_colours(("", "red", 5), ("", "red", 7, "M"), first_setups=first_setups)
    assert times(judged(instance, plan(("A", "1", "M"), ("B", "1", "M"))))["A", "1"][0] == start


@pytest.mark.parametrize("rows", [[("red", "blue", 5)], [("red", "blue", 5, "M"), ("", "blue", 1)]])
def test_half_a_changeover_table_is_refused_with_the_question(rows):
    with pytest.raises(InvalidInput, match=r"changeovers\[0\].setup_time: .* from 'blue' to 'red' take\?"):
        judged(two_colours(*rows), plan())


@pytest.mark.parametrize(
    ("back", "machines", "start"),
    [([("blue", "red", 0)], "MM", 1), ([("", "red", 3)], "MM", 4), ([], "MN", 0)],
    ids=["stated as free", "from any family", "no machine runs both"],
)
def test_a_changeover_needs_no_row_back_where_that_is_known_or_cannot_happen(back, machines, start):
    instance = two_colours(("red", "blue", 5), *back, machines=machines)
    assert times(judged(instance, plan(("B", "1", machines[1]), ("A", "1", "M"))))["A", "1"][0] == start


def test_a_family_in_another_letter_case_does_not_escape_its_set_up():
    with pytest.raises(InvalidInput, match=r"operations\[0\].setup_family: .* did you mean 'Red'"):
        judged(two_colours(("", "Red", 5)), plan())


def test_a_distance_holds_both_ways_and_no_possible_trip_may_lack_one():
    distances, machines = [{"from_id": "M", "to_id": "N", "length": 8}], [{"id": name} for name in "MNO"]
    instance = shop({"A": [{"N": 1}, {"M": 1}]}, machines=machines, distances=distances, travel_speed=2)
    report = judged(instance, plan(("A", "1", "N"), ("A", "2", "M"))).report
    assert (report.distance, report.makespan) == (8, 1 + 4 + 1)
    instance.alternatives.add(job_id="A", operation_id="2", machine_id="O", unit_time=1)
    with pytest.raises(InvalidInput, match="distances: lacks the trip from 'N' to 'O', which job 'A' can make"):
        judged(instance, plan())


def test_releases_and_a_pinned_start_before_zero_have_passed():
    tables = {"machines": [{"id": "M", "release_time": -9}], "jobs": [{"id": "A", "release_time": -5, "due_time": -2}]}
    pins = [{"job_id": "A", "operation_id": "1", "machine_id": "M", "start": -4}]
    solution = judged(shop({"A": [{"M": 3}]}, pins=pins, **tables), plan(("A", "1", "M")))
    assert not broken(solution) and times(solution) == {("A", "1"): (0, 3)} and solution.report.weighted_tardiness == 5
    assert [(notice.code, notice.ids) for notice in solution.assessment.notices] == [("pin_passed", ["A", "1"])]


def test_a_plan_is_moved_onto_the_instances_origin_and_unit():
    monday = shop({"A": [{"M": 1}]}, time_origin={"seconds": 86_400}, time_unit=common.TIME_UNIT_HOURS)
    saved = judged(monday, plan(("A", "1", "M", 32))).plan
    tuesday = PROBLEM.read(shop({"A": [{"M": 60}]}, time_origin={"seconds": 2 * 86_400}), api.Goal())
    for moved in (saved, PROBLEM.adopt(tuesday, saved)[0]):
        solution = PROBLEM.check(tuesday, moved)
        assert not broken(solution) and times(solution) == {("A", "1"): (8 * 60, 9 * 60)}
        assert solution.plan.time_origin.seconds == 2 * 86_400
    wednesday = shop({"A": [{"M": 60}]}, time_origin={"seconds": 3 * 86_400})
    assert broken(judged(wednesday, saved)) == [("before_now", ["A", "1", "M"], 16 * 60)]


def test_a_message_keeps_the_order_of_its_rows_and_says_so_if_the_numbers_differ():
    operations = [{"job_id": "A", "id": name, "lead_time": 1} for name in ("30", "10")]
    instance = api.Instance(machines=[{"id": "M"}], jobs=[{"id": "A"}], operations=operations)
    solution = judged(instance, plan(("A", "10", ""), ("A", "30", "")))
    assert times(solution) == {("A", "30"): (0, 1), ("A", "10"): (1, 2)}
    assert [notice.code for notice in solution.assessment.notices] == ["operations_not_by_number"]


def test_a_half_table_of_distances_whose_other_half_is_zeros_holds_both_ways():
    lengths = {"MN": 5, "MO": 7, "NO": 3, "NM": 0, "OM": 0, "ON": 0}
    distances = [{"from_id": trip[0], "to_id": trip[1], "length": length} for trip, length in lengths.items()]
    read = PROBLEM.read(shop({"A": [{"O": 1}, {"N": 1}, {"M": 1}]}, distances=distances), api.Goal())
    solution = PROBLEM.check(read, plan(("A", "1", "O"), ("A", "2", "N"), ("A", "3", "M")))
    assert solution.report.distance == 3 + 5
    assert [notice.code for notice in solution.assessment.notices] == ["distance_mirrored"]
