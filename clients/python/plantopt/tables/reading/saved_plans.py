"""The origin that a saved plan's times count from, which is needed before its dates can be read."""

from contextlib import suppress

from google.protobuf.message import Message

from plantopt.errors import InvalidInputError
from plantopt.tables.diagnostics import Diagnostics
from plantopt.tables.forms import Forms
from plantopt.tables.grid import Source
from plantopt.tables.layout import layout_of
from plantopt.tables.names import key
from plantopt.tables.places import Places
from plantopt.tables.reading.settings import read_settings
from plantopt.time_origins import Origin


def empty_plan(plan_type: type[Message], sources: list[Source], instance: Message | None) -> Message:
    """A plan with the origin of the request that it was saved beside. Its own settings, if it has any, prevail."""
    plan = plan_type()
    settings = next((source for source in sources if key(source.name) == "settings"), None)
    if settings and instance is not None and hasattr(plan, "time_origin"):
        saved = type(instance)()
        # The request's other settings, and their faults, do not concern the plan.
        with suppress(InvalidInputError):
            read_settings(saved, layout_of(saved.DESCRIPTOR, Forms()), settings.load(), None, Diagnostics(), Places())
            if Origin.of(saved) != Origin.of(instance):
                Origin.of(saved).stamp(plan)
    return plan
