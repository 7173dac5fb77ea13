"""How the port's tables look in a spreadsheet."""

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as pb
from plantopt.tables.forms import Chart, Form, Forms

_VESSEL = ("ship", "ship id")
_KEYS = {"vessel_id": _VESSEL, "berth_id": ("quay",)}
_START, _END = ("start", "start time", "start date"), ("end", "end time", "end date")
_BOOKING = Form(aliases={**_KEYS, "start_minutes": (*_START, "etb")})
_PERIOD = {"start_minutes": (*_START, "from"), "end_minutes": (*_END, "to", "until")}
_RATE = ("rate", "handling rate", "tph")
_SIZE = {"length_m": ("length", "loa"), "width_m": ("width", "beam")}
_WEATHER = "give maintenance and bad weather in the table closures"
_VESSEL_RULES = {
    "give a vessel's berth, and its start if it has one, in the table pins": (
        *("berth", "berth id", "quay", "preferred berth", "assigned berth", "required berth", "nominated berth"),
        *("etb", "atb", "berthed", "berthing time"),
    ),
    "give the berths that a vessel may use, each with its time, in the table handling_times": (
        *("handling", "handling time", "handling minutes", "service time", "duration", "berths", "allowed berths"),
    ),
    "give the rate in the table berths or cargo_rates, or the vessel's own time in handling_times": (
        *_RATE,
        "load rate",
        "loading rate",
        "discharge rate",
    ),
    "give a vessel's priority as weight, where higher is more urgent": (*("priority", "prio", "urgency", "rank"),),
    "give the first layday as laytime_start_minutes, and a hard limit as latest_departure_minutes": (
        *("laycan", "laycan start", "laycan end", "laycan from", "laycan to", "cancelling date"),
    ),
    "give one arrival for each vessel as arrival_minutes, the actual one if it is known": (
        "ata",
        "actual arrival",
        "revised eta",
        "new eta",
    ),
    "give as cargo_t what is still to handle": ("tonnes done", "loaded", "discharged", "remaining", "remaining tonnes"),
}
_BERTH_RULES = {
    "give the berth a type_id, and that type's cargoes in the table berth_types": (
        *("cargo", "cargoes", "cargo type", "cargo types", "commodity", "commodities"),
    ),
    "give the water alongside as depth_m: the deepest draft plus under_keel_clearance_m": (
        *("draft", "draught", "max draft", "max draught"),
    ),
    "give each berth a row of its own": ("count", "capacity", "number of berths"),
    "limit the vessels by length_m, width_m and depth_m": ("max dwt", "max deadweight"),
    _WEATHER: ("closed from", "closed until", "maintenance", "downtime"),
}

FORMS = Forms(
    {
        pb.Instance: Form(
            aliases={"now_minutes": ("now",), "under_keel_clearance_m": ("ukc", "under keel clearance")},
            hints={"time_origin": ("start", "start date", "plan start", "planning start")},
            refused={_WEATHER: ("maintenance", "downtime", "weather", "holidays")},
        ),
        pb.Vessel: Form(
            unit_needed=("laytime_minutes", "max_wait_minutes"),
            aliases={
                **_SIZE,
                "id": _VESSEL,
                "arrival_minutes": ("arrival", "arrival time", "arrival date", "eta"),
                "draft_m": ("draft", "draught", "arrival draft"),
                "departure_draft_m": ("departure draft", "departure draught", "sailing draft"),
                "cargo": ("commodity",),
                "cargo_t": ("tonnes", "tonnage", "quantity", "qty", "cargo quantity", "cargo qty", "cargo weight"),
                "latest_departure_minutes": ("latest departure", "deadline"),
                "max_wait_minutes": ("max wait",),
                "laytime_minutes": ("laytime",),
                "laytime_start_minutes": ("laytime start",),
                "demurrage_per_day": ("demurrage", "demurrage rate"),
                "despatch_per_day": ("despatch", "despatch rate", "dispatch"),
            },
            # A vessel's deadweight is not its cargo, and an expected departure is no limit.
            hints={
                "draft_m": ("draft fwd", "draft aft", "fwd draft", "aft draft", "draught fwd", "draught aft"),
                "laytime_start_minutes": ("nor", "nor tendered", "nor accepted", "notice of readiness"),
                "cargo_t": ("dwt", "deadweight"),
                "latest_departure_minutes": ("etd", "due", "due date"),
            },
            refused=_VESSEL_RULES,
            records=r"^(from|to)( port)?$",
            out_of_play="take out vessels that have left or will not come, and give those alongside in the table pins",
        ),
        pb.Berth: Form(
            unit_needed=("mooring_minutes",),
            refused=_BERTH_RULES,
            out_of_play="give the time for which it is closed in the table closures",
            aliases={
                "length_m": (*_SIZE["length_m"], "max length", "max loa"),
                "width_m": (*_SIZE["width_m"], "max width", "max beam"),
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
            unit_needed=("handling_minutes",),
            aliases={**_KEYS, "handling_minutes": ("handling", "handling time")},
        ),
        pb.CargoRate: Form(aliases={"rate_t_per_h": _RATE}),
        pb.Cleaning: Form(
            chart=Chart("from_cargo", "to_cargo", "cleaning_minutes"),
            unit_needed=("cleaning_minutes",),
            aliases={"from_cargo": ("from",), "to_cargo": ("to",), "cleaning_minutes": ("cleaning", "cleaning time")},
        ),
        pb.Closure: Form(
            period=tuple(_PERIOD),
            aliases={**_PERIOD, "start_minutes": (*_PERIOD["start_minutes"], "date")},
            refused={"give its end instead": ("duration", "hours", "days")},
        ),
        pb.Tide: Form(aliases={**_PERIOD, "height_m": ("height",)}),
        pb.Pin: _BOOKING,
        pb.CurrentVisit: _BOOKING,
        pb.Visit: _BOOKING,
        pb.Goal: Form(
            aliases={"max_wait_minutes": ("max wait",), "max_makespan_minutes": ("max makespan",)},
        ),
    }
)
