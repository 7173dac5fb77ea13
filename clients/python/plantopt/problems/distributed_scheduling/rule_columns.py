"""Headers and sheets of ERP exports that state a rule which has no field there, by where that rule goes instead."""

Refused = dict[str, tuple[str, ...]]


def _refuse(advice: str, headers: str) -> Refused:
    return {advice: tuple(headers.split(", "))}


_SET_UP = _refuse(
    "give each operation a setup_family, and its set-up time in the table changeovers, with from_family left blank",
    "setup, setup time, setup minutes, setup hours, changeover, changeover time, preparation time, teardown, "
    "teardown time, cleanup time, cleaning time, fixed time, rüstzeit",
)
_DONE = (
    "qty completed, quantity completed, completed qty, completed quantity, qty complete, qty done, quantity done, "
    "qty produced, produced qty, good qty, good quantity, percent complete"
)
_PROGRESS = _refuse(
    "report what is done in the table bookings, with the remaining_quantity of each operation",
    f"{_DONE}, completed, done, remaining, remaining qty, qty remaining, remaining quantity, open qty, actual start, "
    "actual end",
)
_URGENCY = _refuse(
    "give each job a due_time and a tardiness_weight, where a higher weight is more urgent",
    "priority, prio, urgency, urgent, rush, importance",
)
_ORDER = _refuse(
    "a job's operations run in the order of sequence, and a job waits for another by the table precedences",
    "predecessor, predecessors, successor, successors, depends on, after, previous op, next op, parent order, "
    "parent job",
)
_WAIT = _refuse(
    "give the least wait before an operation as its lag",
    "queue, queue time, wait, wait time, waiting time, move time, transfer time, transport time, cooling time, "
    "curing time, drying time",
)
_CREW = _refuse(
    "list operators and tools in the table pools, and what each operation or machine takes in the table needs",
    "operators, workers, crew, crew size, labour, labor, skill, tool, tooling, fixture",
)
_LOSSES = _refuse("work it into unit_time or batch_size", "efficiency, oee, speed factor, scrap rate, yield")
_DOWNTIME = "give holidays, maintenance and breakdowns in the table calendar_exceptions"

RECORDS = r"cost|price|amount due|stock|on hand|day (until|to|past) due|rpm"
JOB = _URGENCY | _PROGRESS | _ORDER | _SET_UP | _WAIT
ALTERNATIVE = (
    JOB
    | _CREW
    | _LOSSES
    | _refuse("give the quantity as the job's batch_size, in the table jobs", "qty, quantity, count, batch size")
    | _refuse("give the time for one unit as unit_time", "per, base qty, base quantity, time basis, pieces per cycle")
    | _refuse("give outside work a lead_time, and no capability", "subcontracted, subcontract, outsourced, outside")
    | _refuse("give it as the job's due_time, in the table jobs", "due, due date, due time, deadline")
    | _refuse(
        "a batch moves on whole; to overlap steps, divide it into several jobs",
        "overlap, transfer quantity, transfer batch, send ahead, send ahead quantity, splits",
    )
)
OPERATION = ALTERNATIVE | _refuse(
    "name a capability that the machine has, or give the machine in the table alternatives",
    "machine, machine id, machines, resource, resource id, work center, work centre, workstation",
)
MACHINE = (
    _SET_UP
    | _CREW
    | _LOSSES
    | _refuse(
        "give each machine a row of its own, with the same capabilities",
        "count, machine count, number of machines, no of machines, qty, quantity, capacity",
    )
    | _refuse(
        "give working hours in the table shifts, and name them in calendar_id",
        "shift, shifts, hours per day, working hours, available hours",
    )
    | _refuse(_DOWNTIME, "down, downtime, down until, maintenance, available until")
)
SHIFT = (
    _refuse("give each shift its start_hour and end_hour", "hours, time, times, working hours, duration")
    | _refuse(
        "for a break, give one row for the hours before it and one for those after",
        "break, breaks, break time, break start, break end, lunch, pause",
    )
    | _refuse(
        "shifts return every week; give dated changes in the table calendar_exceptions",
        "date, valid from, valid to, valid until, week",
    )
    | _refuse("leave the days off out of the table", "working, working day, day off, off, closed, active")
)
EXCEPTION = _refuse("give its end instead", "duration, hours, days")
BOOKING = _refuse("give what is still to make as remaining_quantity", f"{_DONE}, qty, quantity, scrap, scrap qty")
INSTANCE = (
    _refuse(_DOWNTIME, "holidays, downtime, downtimes, maintenance, breakdowns, shutdowns")
    | _refuse("give set-up times in the table changeovers", "setups, setup times, setup matrix")
    | _refuse(
        "give the jobs that wait for others in the table precedences",
        "predecessors, dependencies, bom, bill of materials, assemblies",
    )
)
