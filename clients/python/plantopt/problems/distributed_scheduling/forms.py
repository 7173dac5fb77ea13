"""How scheduling's tables look in a spreadsheet."""

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as pb
from plantopt.problems.distributed_scheduling import rule_columns
from plantopt.problems.distributed_scheduling.shift_table import name_kinds, prepare_shifts
from plantopt.problems.distributed_scheduling.step_numbers import number_steps
from plantopt.tables.forms import Chart, Form, Forms

_JOB = ("order", "order id", "order number", "work order")
_OPERATION = ("op", "op id", "op no", "step")
_MACHINE = ("resource", "resource id")
_KEYS = {"job_id": _JOB, "operation_id": _OPERATION, "machine_id": _MACHINE}
_RELEASE = ("release", "release date", "available from")
_UNIT_TIME = ("time per unit", "time per piece", "run time per unit", "run time per piece", "cycle time")
# These may be for the whole batch.
_RUN_TIME = {
    "unit_time": (
        "processing time",
        "process time",
        "run time",
        "duration",
        "minutes",
        "hours",
        "hours per piece",
        "minutes per piece",
    )
}
# Each may be the due date. Beside a due date, they are records of the sale.
_OTHER_DATES = (
    "delivery date",
    "ship date",
    "promised date",
    "promise date",
    "requested date",
    "original due date",
    "end date",
)
_START = ("start time", "start date")
_END = ("end time", "end date", "finish")
_SETUP = ("setup", "time")

FORMS = Forms(
    {
        pb.Machine: Form(
            aliases={"id": _MACHINE, "release_time": _RELEASE},
            refused=rule_columns.MACHINE,
            records=rule_columns.RECORDS,
            out_of_play="give the time for which it is down in the table calendar_exceptions",
        ),
        pb.Job: Form(
            aliases={
                "id": _JOB,
                "batch_size": ("quantity", "qty", "lot size", "order qty", "order quantity"),
                "release_time": (*_RELEASE, "earliest start", "not before"),
                "due_time": ("due", "due date", "due by", "deadline", "liefertermin"),
            },
            hints={
                "release_time": ("start date", "material date"),
                "batch_size": ("count",),
                "due_time": _OTHER_DATES,
                "tardiness_weight": ("penalty", "late penalty", "late cost", "tardiness cost"),
            },
            refused=rule_columns.JOB,
            records="|".join((rule_columns.RECORDS, *_OTHER_DATES)),
            out_of_play="take out the jobs that are not to be made, and give a job on hold a release_time",
        ),
        pb.Operation: Form(
            filled_down=("job_id",),
            aliases={"job_id": _JOB, "id": _OPERATION, "sequence": ("seq",), "unit_time": _UNIT_TIME},
            hints=_RUN_TIME,
            refused=rule_columns.OPERATION,
            records=rule_columns.RECORDS,
            out_of_play="report what is done in the table bookings, and take out steps that are cancelled",
            complete=number_steps,
            not_in_template=("sequence",),
        ),
        pb.Alternative: Form(
            filled_down=("job_id", "operation_id"),
            aliases={**_KEYS, "unit_time": _UNIT_TIME},
            hints=_RUN_TIME,
            refused=rule_columns.ALTERNATIVE,
            records=rule_columns.RECORDS,
            out_of_play="take out the alternatives that may not be used",
        ),
        pb.Distance: Form(chart=Chart("from_id", "to_id", "length", mirrored=True), aliases={"length": ("distance",)}),
        pb.FirstSetup: Form(aliases={"family": ("setup family",), "setup_time": _SETUP, "machine_id": _MACHINE}),
        pb.Changeover: Form(
            chart=Chart("from_family", "to_family", "setup_time"),
            aliases={
                "from_family": ("from",),
                "to_family": ("to",),
                "setup_time": (*_SETUP, "changeover time"),
                "machine_id": _MACHINE,
            },
        ),
        pb.Pin: Form(aliases={**_KEYS, "start": _START}),
        pb.Instance: Form(
            hints={"time_origin": ("start", *_START, "plan start", "planning start")},
            refused=rule_columns.INSTANCE,
        ),
        pb.Shift: Form(
            prepare=prepare_shifts,
            refused=rule_columns.SHIFT,
            aliases={
                "start_hour": ("start", "from", *_START[:1]),
                "end_hour": ("end", "to", *_END[:1]),
                "days": ("weekdays", "weekday", "day of week"),
            },
        ),
        pb.CalendarException: Form(
            period=("start", "end"),
            prepare=name_kinds,
            hints={"machine_id": ("work center", "work centre", "equipment", "line", "asset", "workstation")},
            aliases={
                "kind": ("type",),
                "machine_id": _MACHINE,
                "start": ("from", "date", "day", *_START),
                "end": ("to", "until", *_END),
            },
            refused=rule_columns.EXCEPTION,
        ),
        pb.Need: Form(aliases=_KEYS),
        pb.Booking: Form(
            aliases={
                **_KEYS,
                "start": ("actual start", *_START),
                "end": ("actual end", *_END),
                "remaining_quantity": ("remaining", "remaining qty"),
            },
            refused=rule_columns.BOOKING,
            out_of_play="give what is still to make as remaining_quantity, and take out bookings that were cancelled",
            statuses=r"interrupted|paused|partial|partially \w+|incomplete|suspended|on hold|cancell?ed|reversed|void",
        ),
        pb.PlannedOperation: Form(
            aliases={**_KEYS, "start": _START, "end": _END},
        ),
        pb.CurrentOperation: Form(aliases={**_KEYS, "start": _START}),
    }
)
