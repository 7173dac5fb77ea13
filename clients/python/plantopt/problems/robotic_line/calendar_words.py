"""What a shift asks of a tool calendar: does every tip last, and which come next."""

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.robotic_line.v1 import robotic_line_pb2 as pb
from plantopt.problem import Listing
from plantopt.readable import calendar_of, count, date, number, percent, span
from plantopt.text import first_few

LISTINGS = (
    Listing("Changes by break", "breaks"),
    Listing("Stops of the line", "stops"),
    Listing("Tools", "tools"),
)

_MOST_NAMED = 8


def is_feasible(response: pb.ToolCalendarResponse) -> bool:
    return response.summary.status not in (common.STATUS_INFEASIBLE, common.STATUS_NOT_FOUND)


def describe(request: pb.ToolCalendarRequest, response: pb.ToolCalendarResponse) -> list[str]:
    instance, summary = request.instance, response.summary
    if summary.stop_reason == common.STOP_REASON_VALIDATED:
        return ["The request is valid."]
    changes, stops = (sum(getattr(tool, name) for tool in response.tools) for name in ("change_count", "stop_count"))
    said = [_verdict(instance, response, stops)]
    said.append(f"It has {count(changes, 'change')} in {count(len(response.breaks), 'break')}.")
    if summary.status == common.STATUS_OPTIMAL:
        said.append(f"It is proven that none {'stops less often or, with as many stops, ' * bool(stops)}costs less.")
    elif summary.HasField("gap"):
        said.append(f"None can cost less than {number(summary.bound)}: a gap of {percent(summary.gap)}.")
    if coming := next((each for each in response.breaks if each.tool_ids), None):
        clock = calendar_of(instance, coming.start)
        when = f" ({date(clock.moment(coming.start))})" if clock else ""
        said.append(f"Next: change {first_few(coming.tool_ids, _MOST_NAMED)} in break {coming.break_id}{when}.")
    return [*said, *(each.message for each in summary.conflicts if each.rule == "crew"), *summary.warnings]


def _verdict(instance: pb.CalendarInstance, response: pb.ToolCalendarResponse, stops: int) -> str:
    if late := [f"{tool.tool_id} by {span(instance, tool.lateness)}" for tool in response.tools if tool.lateness]:
        keeps = "can keep" if response.summary.status == common.STATUS_INFEASIBLE else "was found that keeps"
        return f"No calendar {keeps} every tip within its life; this one overruns {first_few(late, _MOST_NAMED)}."
    if not is_feasible(response):
        return "The crew has no time for this calendar."
    return f"The line must be stopped {count(stops, 'time')}." if stops else "Every tip is changed in a break, in time."
