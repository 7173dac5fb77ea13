"""Lengths of time, units in headers and lists of numbers, as people type them."""

from datetime import time, timedelta

import pytest

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as port
from plantopt.api.carport.v1 import carport_pb2 as carport
from plantopt.api.facility_layout.v1 import facility_layout_pb2 as layout
from plantopt.api.inventory.v1 import inventory_pb2 as inventory
from plantopt.api.pfmea.v1 import pfmea_pb2 as pfmea
from plantopt.api.turning.v1 import turning_pb2 as turning
from plantopt.tables import Forms
from plantopt.tables.cells.file_locale import FileLocale
from plantopt.tables.cells.reader import CellReader, UnitContext
from plantopt.tables.columns import column_of
from tests.client.tables.samples import fault, folder, instance, pb, workbook


def read(kind, name, cell, unit="", clock=None):
    column = column_of(kind.DESCRIPTOR.fields_by_name[name], Forms(), (name,), name)
    return CellReader(column, clock or UnitContext(), FileLocale(list, point_is_usual=True), unit).read(cell)


def typed(header, cell):
    return folder(operations=f"job_id,id,{header}\nJ1,10,{cell}\n")


def in_cells(header, *cells):
    return workbook(operations=[["job_id", "id", header], *(["J1", str(n), cell] for n, cell in enumerate(cells))])


@pytest.mark.parametrize(
    ("header", "cell", "minutes"),
    [
        ("cycle time (mm:ss)", "02:30", 2.5),
        ("cycle time [min:sec]", "2:30", 2.5),
        ("cycle time (m:ss/pc)", "75:06", 75.1),
        ("cycle time (mm:ss)", "0:02:30", 2.5),
        ("cycle time (hh:mm)", "02:30", 150),
        ("cycle time (h)", "02:30", 150),
        ("cycle time (hh:mm:ss)", "02:30:00", 150),
        ("cycle time (min)", "0:02:00", 2),
        ("cycle time", "02:30.6", 2.51),
        ("cycle time", "1h 30min", 90),
        ("unit time", "-0:30", -30),
    ],
)
def test_a_time_with_a_colon_follows_its_header(header, cell, minutes):
    assert instance(typed(header, cell)).operations[0].unit_time == pytest.approx(minutes)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("cycle time", "02:30"),
        ("cycle time (min)", "02:30"),
        ("cycle time (s)", "02:30"),
        ("cycle time (mm:ss)", "02:30:00"),
    ],
)
def test_a_time_that_may_be_hours_or_minutes_is_asked_about(header, cell):
    message = fault(typed(header, cell))
    assert "row 2, column C" in message
    assert "may be hours and minutes or minutes and seconds" in message


def test_a_bare_number_under_a_pattern_has_no_unit():
    assert "has none" in fault(typed("cycle time (mm:ss)", "2.30"))


def test_time_cells_under_minutes_and_seconds():
    def minutes(*cells):
        return [operation.unit_time for operation in instance(in_cells("cycle time (mm:ss)", *cells)).operations]

    # A spreadsheet takes a typed 02:30 for hours and minutes.
    assert minutes(time(2, 30), time(0, 45), timedelta(hours=25, minutes=30)) == [2.5, 0.75, 25.5]
    assert minutes(time(0, 2, 30), time(0, 3)) == [2.5, 3]
    assert "may be hours and minutes" in fault(in_cells("cycle time (mm:ss)", time(0, 45)))
    assert "may be hours and minutes" in fault(in_cells("cycle time (min)", time(2, 30)))


@pytest.mark.parametrize(
    ("kind", "name", "unit", "value"),
    [
        (pb.Operation, "unit_time", "s per piece", 2),
        (pb.Operation, "unit_time", "planned, in hours", 7200),
        (pb.Operation, "lag", "h/batch", 7200),
        (pb.Job, "batch_size", "pcs", 120),
        (pb.Job, "batch_size", "kg", 120),
        (pb.Job, "handling_cost", "€/pc/m", 120),
        (pb.Distance, "length", "ft", 120),
        (port.Berth, "rate_t_per_h", "t/day", 5),
        (port.Berth, "rate_t_per_h", "MTPH", 120),
        (port.Vessel, "cargo_t", "kt", 120_000),
        (port.Vessel, "demurrage_per_day", "USD", 120),
        (port.Vessel, "demurrage_per_day", "USD/day", 120),
        (port.Vessel, "demurrage_per_day", "$/h", 2880),
        (carport.Material, "density_kg_per_m3", "g/cm³", 120_000),
        (carport.Section, "price_per_m", "€/cm", 12_000),
        (turning.Lathe, "cost_per_hour", "€/min", 7200),
        (turning.Lathe, "max_power_kw", "W", 0.12),
        (turning.Lathe, "max_spindle_speed_rpm", "1/min", 120),
        (inventory.Product, "demand", "units/yr", 120),
        (inventory.Product, "demand", "per year", 120),
        (inventory.Product, "hold", "EUR/unit/year", 120),
        (inventory.Product, "setup_cost", "$/setup", 120),
        (layout.Flow, "weight", "trips/day", 120),
        (layout.Product, "volume", "pcs/year", 120),
        (layout.Department, "area", "m²", 120),
        (pfmea.WorksheetRow, "severity", "S", 120),
        (pfmea.WorksheetRow, "severity", "1-10", 120),
    ],
)
def test_a_headers_unit_is_converted_or_changes_nothing(kind, name, unit, value):
    assert read(kind, name, "120", unit) == pytest.approx(value)


@pytest.mark.parametrize(
    ("kind", "name", "unit"),
    [
        (pb.Operation, "unit_time", "pcs/h"),
        (pb.Operation, "unit_time", "pieces per hour"),
        (pb.Operation, "unit_time", "min/100 pcs"),
        (pb.Operation, "unit_time", "min/batch"),
        (pb.Operation, "unit_time", "godziny"),
        (pb.Operation, "lag", "working days"),
        (pb.Operation, "lag", "min/pc"),
        (pb.Operation, "lag", "%"),
        (pb.Job, "batch_size", "000s"),
        (pb.Job, "batch_size", "x 1000"),
        (pb.Job, "batch_size", "pcs/h"),
        (pb.Job, "batch_size", "h"),
        (pb.Distance, "length", "s"),
        (port.Vessel, "weight", "t"),
        (port.Vessel, "cargo_t", "m³"),
        (port.Berth, "rate_t_per_h", "m³/h"),
        (pfmea.Action, "cost", "k€"),
        (pfmea.Action, "cost", "EUR thousands"),
        (pfmea.Action, "cost", "$M"),
        (pfmea.Action, "cost", "hours"),
        (inventory.Product, "hold", "%"),
    ],
)
def test_a_unit_that_would_change_the_number_is_refused(kind, name, unit):
    with pytest.raises(ValueError, match=r"no unit that|scales the numbers|no percentage"):
        read(kind, name, "120", unit)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ((layout.Floor, "width", "1", "m"), (layout.Department, "area", "1", "ft²")),
        ((pfmea.Action, "cost", "1", "EUR"), (pfmea.Goal, "budget", "$5", "")),
        ((pb.Job, "batch_size", "1", "t"), (pb.Operation, "unit_time", "1", "min/kg")),
    ],
)
def test_a_unit_of_the_users_choice_is_the_same_in_all_headers(first, second):
    clock = UnitContext()
    read(*first, clock)
    with pytest.raises(ValueError, match="use one unit"):
        read(*second, clock)


@pytest.mark.parametrize(
    ("cell", "numbers"),
    [
        ("100, 200, 300", [100, 200, 300]),
        ("100;200;300", [100, 200, 300]),
        ("10,20,30", [10, 20, 30]),
        ("0.5,1.5", [0.5, 1.5]),
        ("0,5; 1,5", [0.5, 1.5]),
        ("1 2 3", [1, 2, 3]),
        ("1,000,000|2,000,000", [1e6, 2e6]),
        ("100,200,300|", [100_200_300]),
        ("100200300", [100_200_300]),
        (1_500_000.0, [1_500_000]),
    ],
)
def test_a_list_of_numbers(cell, numbers):
    assert read(pfmea.CurveRequest, "trial_budgets", cell) == numbers


@pytest.mark.parametrize("cell", ["100,200,300", "100,200", "100 200 300", "1,5", 100_200_300.0])
def test_a_list_that_may_be_one_number_is_asked_about(cell):
    with pytest.raises(ValueError, match="one item or several"):
        read(pfmea.CurveRequest, "trial_budgets", cell)
