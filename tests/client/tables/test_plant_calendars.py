"""A planner's dates, holidays, shift tables and saved plans, from the files to the answer. All are synthetic."""

import csv
from datetime import date, datetime, time, timedelta
from pathlib import Path

import openpyxl
import pytest

from plantopt import read_plan, read_request, use_answer
from plantopt.problems.distributed_scheduling import PROBLEM
from tests.client.tables.samples import csv_files, fault, faults, folder, instance, pb, workbook

HOUR, DAY = 60, 1440


def shop(origin, minutes, zone="Europe/Berlin", name="shop", more="", **files):
    """One job on one machine, which works from 08:00 to 16:00 on weekdays."""
    tables = {
        "settings": f"setting,value\ntime_origin,{origin}\ntime_zone,{zone}\nmethod,dispatch\n{more}",
        "machines": "id,capabilities,calendar_id\nM,cut,C\n",
        "shifts": "calendar_id,start_hour,end_hour\nC,08:00,16:00\n",
        "jobs": "id\nJ\n",
        "operations": f"job_id,id,capability,unit_time\nJ,10,cut,{minutes}\n",
    }
    return csv_files(name, **tables | files)


def solved(client, path):
    return client.solve(PROBLEM, read_request(PROBLEM, path))


def end_of(client, path):
    return solved(client, path).response.solutions[0].plan.operations[-1].end


def shifts(rows, header="calendar_id,days,start,end"):
    return shop("2027-01-15 08:00", 720, shifts=f"{header}\n{rows}\n")


def test_work_that_ends_on_its_due_date_is_on_time(client):
    def lateness(due):
        result = solved(client, shop("2027-01-11", 120, jobs=f"id,due date\nJ,{due}\n"))
        return result.response.solutions[0].assessment.objectives[0].value

    assert [lateness(due) for due in ("2027-01-11", "10.01.2027", "2027-01-11 00:00")] == [0, 10 * HOUR, 10 * HOUR]


@pytest.mark.parametrize(
    ("zone", "day", "hours"),
    [
        ("Africa/Cairo", "2027-04-29", 24),  # its end is skipped
        ("Africa/Cairo", "2027-04-30", 23),  # its start is skipped
        ("America/Havana", "2027-11-06", 24),
        ("America/Havana", "2027-11-07", 25),  # its start comes twice
        ("America/Santiago", "2027-04-03", 25),  # its last hour comes twice
    ],
)
def test_a_date_is_a_whole_day_where_the_clocks_change_at_midnight(zone, day, hours):
    (job,) = instance(shop(day, 1, zone, jobs=f"id,release date,due date\nJ,{day},{day}\n")).jobs
    assert (job.release_time, job.due_time) == (0, hours * HOUR)


def test_a_date_alone_in_a_workbook_and_in_json():
    cells = [["id", "due"], ["J1", date(2027, 1, 11)], ["J2", datetime(2027, 1, 11)]]
    read = instance(workbook(settings=[["time_origin", date(2027, 1, 11)]], jobs=cells))
    assert [job.due_time for job in read.jobs] == [DAY, 0]
    Path("shop.json").write_text(
        '{"timeOrigin": "2027-01-11", "jobs": [{"id": "J", "dueTime": "2027-01-11"}], "calendarExceptions":'
        ' [{"start": "2027-01-12", "#end": 5}, {"start": "2027-01-12 00:00"}]}'
    )
    read = instance("shop.json")
    assert read.jobs[0].due_time == DAY
    assert list(read.calendar_exceptions) == [
        pb.CalendarException(start=DAY, end=2 * DAY),
        pb.CalendarException(start=DAY),
    ]


@pytest.mark.parametrize(
    ("rows", "days"),
    [
        ("kind,start\nclosed,2027-12-23", 5),
        ("Date,Name\n23.12.2027,Works outing", 5),
        ("kind,start,end\ndown,2027-12-23,", 5),
        ("start,end\n2027-12-23,2027-12-23", 5),
        ("from,to\n2027-12-23,2027-12-24", 6),
    ],
)
def test_a_holiday_by_date_lasts_its_days(client, rows, days):
    # Three days of work from Wednesday 22 December at 08:00 end on Monday or Tuesday at 16:00.
    assert end_of(client, shop("2027-12-22 08:00", 1440, calendar_exceptions=rows + "\n")) == days * DAY + 8 * HOUR


@pytest.mark.parametrize("hours", [",", "-,-", "off,", "Closed,Closed"])
def test_a_row_without_hours_is_a_day_off(client, hours):
    # Eight hours on Friday, and four on Monday.
    assert end_of(client, shifts(f"C,,08:00,16:00\nC,saturday,{hours}\nC,Sun,{hours}")) == 3 * DAY + 4 * HOUR


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("C,,08:00,16:00\nC,Sat,00:00,00:00", "the whole day, or a day off"),
        ("C,,08:00,16:00\nC,Fri,,", "another row has work on its days"),
        ("D,,08:00,16:00\nC,daily,,", "no hours on any day"),
        ("C,,08:00,16:00\nC,Sat,08:00,", "both its start and its end"),
        ("C,,9:00,5:00", "AM or PM"),
        ("C,,8.30,17", "decimal hours"),
        ("C,Mon-Fry,8,16", "not a list of days"),
        ("C,T,8,16", "not a list of days"),
    ],
)
def test_a_doubtful_shift_is_asked_about(rows, words):
    assert words in fault(shifts(rows))


def test_hours_that_lost_their_format_are_refused():
    assert "lost their format" in str(faults(shifts("C,,0.333333,0.666667"))[0])


@pytest.mark.parametrize("rows", ["C,monday|tuesday,,", "C,monday|tuesday,0,0\nC,friday,6,14"])
def test_the_whole_day_as_a_request_is_written(rows):
    assert instance(shifts(rows)).shifts[0] == pb.Shift(calendar_id="C", days=[1, 2])


@pytest.mark.parametrize(
    ("typed", "days"),
    [
        ("Mon-Thu", [1, 2, 3, 4]),
        ("Monday to Friday", [1, 2, 3, 4, 5]),
        ("Mo \u2013 Mi", [1, 2, 3]),
        ("M-F", [1, 2, 3, 4, 5]),
        ("Sun-Tues", [7, 1, 2]),
        ("Mon, Wed & Thurs.", [1, 3, 4]),
        ("Sat/Sun", [6, 7]),
        ("Weekdays|Saturdays", [1, 2, 3, 4, 5, 6]),
        ("every day", [1, 2, 3, 4, 5, 6, 7]),
        ("WEEKDAY_FRIDAY", [5]),
    ],
)
def test_days_as_people_list_them(typed, days):
    assert instance(shifts(f'C,"{typed}",8,16')).shifts[0].days == days


@pytest.mark.parametrize(
    ("start", "end", "hours"),
    [
        ("8:00 AM", "5:30 PM", (8, 17.5)),
        ("12 a.m.", "12pm", (0, 12)),
        ("16:00", "24:00", (16, 24)),
        ("0630", "14h30", (6.5, 14.5)),
        ("6.5", "14.25", (6.5, 14.25)),
        (time(22), time(6), (22, 6)),
        (time(16), timedelta(days=1), (16, 24)),
        (time(16), datetime(1900, 1, 1), (16, 24)),
    ],
)
def test_hours_as_people_type_them(start, end, hours):
    (shift,) = instance(workbook(shifts=[["calendar", "From", "To (hh:mm)"], ["C", start, end]])).shifts
    assert (shift.start_hour, shift.end_hour) == hours


def test_a_week_with_a_short_friday(client):
    # 9.5 hours on Thursday, 8.5 on Friday, and 2 on Monday.
    table = "calendar_id,days,start_hour,end_hour\nC,Mon-Thu,8:00 AM,5:30 PM\nC,Fri,08:00,16:30\n"
    assert end_of(client, shop("2027-01-14 08:00", 1200, shifts=table)) == 4 * DAY + 2 * HOUR


def test_a_negative_time_cell_stays_negative():
    def negative(book):
        book["operations"]["C2"].number_format = "h:mm"

    path = workbook(negative, operations=[["job_id", "id", "lag"], ["J1", "10", -1 / 48]])
    assert instance(path).operations[0].lag == pytest.approx(-30)


@pytest.mark.parametrize("name", ["out", "out.xlsx"])
@pytest.mark.parametrize(("minutes", "end"), [(104.16, "09:44:09.6"), (100 / 7, "08:14:17.142857")])
def test_a_plan_is_written_as_dates_and_reads_back(client, name, minutes, end):
    request = read_request(PROBLEM, shop("2027-01-11", minutes))
    result = client.solve(PROBLEM, request)
    result.write(name)
    if name == "out":
        header, row = csv.reader(Path("out/plan.csv").read_text().splitlines())
    else:
        header, row = openpyxl.load_workbook(name)["plan"].values
    assert datetime.fromisoformat(str(row[header.index("start")])) == datetime(2027, 1, 11, 8)
    assert datetime.fromisoformat(str(row[header.index("end")])) == datetime.fromisoformat(f"2027-01-11 {end}")
    (again,) = client.evaluate(PROBLEM, request, read_plan(PROBLEM, name, request)).response.solutions
    assert again.assessment.feasible
    assert again.plan.operations[0].end == pytest.approx(8 * HOUR + minutes, rel=1e-14)


@pytest.mark.parametrize("name", ["out", "out.xlsx", "out.json"])
@pytest.mark.parametrize(("unit", "start"), [("minutes", 8 * HOUR), ("hours", 8)])
def test_mondays_plan_keeps_its_dates_on_tuesday(client, name, unit, start):
    jobs = "id,release date\nJ,2027-01-12 08:00\n"
    solved(client, shop("2027-01-11", 104.16, jobs=jobs)).write(name)
    tuesday = read_request(PROBLEM, shop("2027-01-12", "104.16 min", name="tue", more=f"time_unit,{unit}\n", jobs=jobs))
    (judged,) = client.evaluate(PROBLEM, tuesday, read_plan(PROBLEM, name, tuesday)).response.solutions
    assert judged.assessment.feasible
    assert judged.plan.operations[0].start == pytest.approx(start)
    assert use_answer(PROBLEM, tuesday.message, name) == []
    assert tuesday.message.instance.current_operations[0].start == pytest.approx(start)


@pytest.mark.parametrize("start", ["1920", "2027-01-12 08:00"])
def test_a_plan_that_states_no_origin_has_that_of_the_request_beside_it(start):
    shop(
        "2027-01-11",
        60,
        name="out",
        plan=f"job_id,operation_id,machine_id,start\nJ,10,M,{start}\n",
        summary="item,value\n",
    )
    tuesday = read_request(PROBLEM, shop("2027-01-12", 60)).message
    use_answer(PROBLEM, tuesday, "out")
    assert tuesday.instance.current_operations[0].start == 8 * HOUR


def test_a_json_plan_without_an_origin_is_taken_as_it_stands_with_a_warning():
    Path("old.json").write_text('{"operations": [{"job_id": "J", "operation_id": "10", "start": 480}]}')
    request = read_request(PROBLEM, shop("2027-01-12", 60)).message
    assert [notice.code for notice in use_answer(PROBLEM, request, "old.json")] == ["plan_without_origin"]
    assert request.instance.current_operations[0].start == 480


@pytest.mark.parametrize(
    ("table", "header", "pointer"),
    [
        ("operations", "Setup time", "changeovers"),
        ("operations", "Set-up time (min)", "changeovers"),
        ("operations", "Queue time", "lag"),
        ("operations", "Qty completed", "bookings"),
        ("operations", "Predecessors", "precedences"),
        ("jobs", "Priority", "tardiness_weight"),
        ("jobs", "Qty completed", "bookings"),
        ("jobs", "Deadline", "due_time"),
        ("machines", "Count", "a row of its own"),
    ],
)
def test_a_column_that_states_a_rule_is_refused_with_a_pointer(table, header, pointer):
    known = {"operations": "job_id,id,{}\nJ1,10,2\n", "jobs": "id,due date,{}\nJ1,9,2\n", "machines": "id,{}\nM1,2\n"}
    assert pointer in fault(folder(**{table: known[table].format(header)}))
