"""Dates as planners type them. Zero is Saturday 27 March 2027, 06:00 in Berlin, the day before summer time."""

from datetime import date, datetime, time, timedelta
from pathlib import Path

import openpyxl
import pytest

from plantopt.tables import TimeAxis, tables_of, write_message
from tests.client.tables.samples import DATED, FORMS, fault, folder, instance, load, pb, workbook

SETTINGS = [["setting", "value"], ["time_origin", datetime(2027, 3, 27, 6)], ["time_zone", "Europe/Berlin"]]


def due(*cells, header="due_time", settings=DATED):
    rows = "".join(f'J{number},"{cell}"\n' for number, cell in enumerate(cells))
    return folder(jobs=f"id,{header}\n{rows}", settings=settings)


def due_times(path):
    return [job.due_time for job in instance(path).jobs]


@pytest.mark.parametrize(
    "typed",
    [
        "2027-03-28 14:30",
        "2027-03-28T14:30:00",
        "2027-03-28T12:30:00Z",
        "2027-03-28 08:30 -04:00",
        "2027/03/28 14:30",
        "28.03.2027 14:30",
        "28.3.27 14.30 Uhr",
        "28/03/2027 14h30",
        "3/28/2027 2:30 PM",
        "28-Mar-27 14:30",
        "Sunday, March 28th, 2027 at 2:30pm",
        "28. März 2027 14:30",
    ],
)
def test_time_is_counted_as_it_elapses_across_the_change_to_summer_time(typed):
    assert due_times(due(typed)) == [(24 + 8.5 - 1) * 60]


def test_numbers_and_dates_mix_and_a_due_date_alone_is_the_end_of_that_day():
    assert due_times(due("90", "2027-03-28", "2027-03-27 24:00", "2027-03-27 12 am")) == [90, 41 * 60, 18 * 60, -360]


def test_the_instances_unit_counts():
    assert due_times(due("2027-03-28 06:00", settings=DATED + "time_unit,hours\n")) == [23]


def test_the_order_of_day_and_month_comes_from_other_dates_or_the_header():
    first_of_april = (5 * 24 - 1) * 60
    assert due_times(due("01/04/2027 06:00", "28/03/2027"))[0] == first_of_april
    assert due_times(due("04/01/2027 06:00", "03/28/2027"))[0] == first_of_april
    assert due_times(due("04/01/2027 06:00", header="due (mm/dd/yyyy)")) == [first_of_april]
    on_another_sheet = DATED.replace("2027-03-27", "27/03/2027")
    assert due_times(due("01/04/2027 06:00", settings=on_another_sheet)) == [first_of_april]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["01/04/2027"], "may be day/month or month/day"),
        (["01/04/2027", "28/03/2027", "03/28/2027"], "may be day/month or month/day"),
        (["2027-03-28 02:30"], "does not exist in Europe/Berlin"),
        (["2027-10-31 02:30"], "write 2027-10-31 02:30+02:00 or 2027-10-31 02:30+01:00"),
        (["2027-02-30"], "not a real date"),
        (["2027-03-28 25:00"], "not a real date"),
        (["27-03-28"], "neither a number nor a date"),
        (["14:30"], "a time of day without its day"),
        (["46474.25", "46475"], "look like dates that lost their format"),
        (["20270328"], "look like dates that lost their format"),
    ],
)
def test_a_doubtful_date_names_its_cause(cells, cause):
    assert cause in fault(due(*cells))


def test_large_numbers_are_times_where_the_column_or_its_header_shows_it():
    assert due_times(due("46474", "600")) == [46474, 600]
    assert due_times(due("46474", header="due (minutes)")) == [46474]


def test_an_origin_that_lost_its_format_is_still_a_date():
    assert due_times(due("2027-03-27 07:00", settings="setting,value\ntime_origin,46473.25\n")) == [60]


def test_dates_without_an_origin_are_one_error():
    assert "give time_origin" in fault(due("2027-03-28", "2027-03-29", settings=None))


def test_a_faulty_origin_is_not_blamed_on_the_other_dates():
    assert "(instance.time_origin)" in fault(due("2027-03-28", settings="setting,value\ntime_origin,01/04/2027\n"))


def test_a_workbooks_own_dates_and_durations():
    path = workbook(
        settings=SETTINGS,
        jobs=[["id", "due_time"], ["J1", datetime(2027, 3, 28, 6)], ["J2", date(2027, 3, 28)]],
        operations=[["job_id", "id", "unit_time", "lag"], ["J1", "1", time(1, 30), timedelta(hours=26)]],
    )
    assert due_times(path) == [23 * 60, 41 * 60]
    assert (instance(path).operations[0].unit_time, instance(path).operations[0].lag) == (90, 26 * 60)


def test_a_number_typed_into_a_date_cell_is_not_taken_for_a_date_in_1900():
    def as_date(book):
        book["jobs"]["B2"].number_format = "yyyy-mm-dd"

    assert "check the cell's format" in fault(workbook(as_date, settings=SETTINGS, jobs=[["id", "due"], ["J1", 90]]))


@pytest.mark.parametrize("name", ["out.xlsx", "out"])
def test_both_passes_of_the_repeated_hour_and_odd_fractions_come_back(name):
    request = load(due("2027-10-31 02:30+02:00", "2027-10-31 02:30+01:00", "2027-03-28 03:00")).message
    assert request.instance.jobs[1].due_time - request.instance.jobs[0].due_time == 60
    request.instance.jobs[0].release_time = 1 / 7
    write_message(name, request, FORMS)
    assert load(name).message == request


def test_a_workbook_and_tables_show_the_plants_clock():
    request = load(due("1380")).message
    write_message("out.xlsx", request, FORMS)
    assert openpyxl.load_workbook("out.xlsx")["jobs"]["E2"].value == datetime(2027, 3, 28, 6)
    plan = pb.Plan(operations=[pb.PlannedOperation(job_id="J0", start=1380)])
    (row,) = tables_of(plan, FORMS, request.instance)["operations"].records()
    assert (row["start"].isoformat(), row["end"]) == ("2027-03-28T06:00:00+02:00", None)
    assert TimeAxis.of(request.instance).number(row["start"]) == 1380
    assert TimeAxis.of(pb.Instance()) is None


@pytest.mark.parametrize("name", ["out.xlsx", "out"])
@pytest.mark.parametrize(
    "cells", [("2027-03-28", "2027-04-02"), ("2027-03-28", "2027-03-28 00:00", "2027-04-02 12:00")]
)
def test_due_dates_come_back_as_they_were_meant(name, cells):
    request = load(due(*cells)).message
    write_message(name, request, FORMS)
    assert load(name).message == request


def test_whole_days_are_written_as_they_were_typed():
    write_message("out", load(due("2027-03-28")).message, FORMS)
    assert ",2027-03-28," in Path("out/jobs.csv").read_text()
