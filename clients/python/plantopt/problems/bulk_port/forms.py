"""How the port's tables look in a spreadsheet."""

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as pb
from plantopt.tables.forms import Chart, Form, Forms

_VESSEL = ("ship", "ship id")
_KEYS = {"vessel_id": _VESSEL, "berth_id": ("quay",)}
_START, _END = ("start", "start time", "start date"), ("end", "end time", "end date")
_BOOKING = Form(moments=("start_minutes",), aliases={**_KEYS, "start_minutes": (*_START, "etb")})
_PERIOD = {"start_minutes": (*_START, "from"), "end_minutes": (*_END, "to", "until")}
_RATE = ("rate", "handling rate", "tph")
_SIZE = {"length_m": ("length", "loa"), "width_m": ("width", "beam")}

FORMS = Forms(
    {
        pb.Instance: Form(moments=("now_minutes",), aliases={"now_minutes": ("now",)}),
        pb.Vessel: Form(
            moments=("arrival_minutes", "latest_departure_minutes", "laytime_start_minutes"),
            aliases={
                **_SIZE,
                "id": _VESSEL,
                "arrival_minutes": ("arrival", "arrival time", "arrival date", "eta"),
                "draft_m": ("draft", "draught", "arrival draft"),
                "departure_draft_m": ("departure draft", "departure draught", "sailing draft"),
                "cargo": ("commodity",),
                "cargo_t": ("tonnes", "tonnage", "quantity"),
                "latest_departure_minutes": ("latest departure", "deadline"),
                "max_wait_minutes": ("max wait",),
                "laytime_minutes": ("laytime",),
                "laytime_start_minutes": ("laytime start",),
                "demurrage_per_day": ("demurrage", "demurrage rate"),
                "despatch_per_day": ("despatch", "despatch rate", "dispatch"),
            },
            # A vessel's weight here is its priority, and its deadweight is not its cargo.
            hints={"cargo_t": ("dwt", "deadweight"), "weight": ("priority",)},
        ),
        pb.Berth: Form(
            moments=("free_from_minutes", "closing_minutes"),
            aliases={
                **_SIZE,
                "depth_m": ("depth",),
                "approach_depth_m": ("approach depth", "channel depth"),
                "rate_t_per_h": _RATE,
                "free_from_minutes": ("free from", "available from"),
                "closing_minutes": ("closing", "closing time"),
                "mooring_minutes": ("mooring", "mooring time"),
            },
        ),
        pb.HandlingTime: Form(
            chart=Chart("vessel_id", "berth_id", "handling_minutes"),
            aliases={**_KEYS, "handling_minutes": ("handling", "handling time")},
        ),
        pb.CargoRate: Form(aliases={"rate_t_per_h": _RATE}),
        pb.Cleaning: Form(
            chart=Chart("from_cargo", "to_cargo", "cleaning_minutes"),
            aliases={"from_cargo": ("from",), "to_cargo": ("to",), "cleaning_minutes": ("cleaning", "cleaning time")},
        ),
        pb.Closure: Form(moments=tuple(_PERIOD), aliases=_PERIOD),
        pb.Tide: Form(moments=tuple(_PERIOD), aliases={**_PERIOD, "height_m": ("height",)}),
        pb.Pin: _BOOKING,
        pb.CurrentVisit: _BOOKING,
        pb.Visit: _BOOKING,
        pb.Goal: Form(
            moments=("max_makespan_minutes",),
            aliases={"max_wait_minutes": ("max wait",), "max_makespan_minutes": ("max makespan",)},
        ),
        pb.VisitReport: Form(moments=("start_minutes", "end_minutes")),
        pb.ComparedVisit: Form(moments=("start_minutes",)),
    }
)
