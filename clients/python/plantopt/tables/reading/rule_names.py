"""Columns, settings, keys and sheets that state a rule which nothing would read. They are refused, never dropped."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from plantopt.tables.diagnostics import quoted
from plantopt.tables.forms import Forms
from plantopt.tables.layout import Layout, TablePart, layout_of
from plantopt.tables.names import is_label, is_opposite, key, readings, words_of

Refused = Mapping[str, tuple[str, ...]]

_MOST_WORDS, _MOST_PLACES = 7, 3
_PLANS = ("plan", "plans", "initial_plan")
_NO_PLACE = re.compile(r"^\.?(options|initial_plan|plan|models?\.\w+)\.")
_WHOLE_TABLE = re.compile(r"\.(before|from)_|^(pins|shifts|calendar_exceptions|closures|forbidden_\w+)\.")
_BOUNDS = {"min", "minimum", "max", "maximum", "limit", "lower", "upper", "constraint", "restriction", "rule"}
_ANY_LIMIT = re.compile(r"\.(low|high|limit|lower_mm|upper_mm)$")
_AMOUNT = r"(qty|quantity|piece|pc|unit|part|amount|size|count|percent|pct|hour|time|work)"
_PROGRESS = r"(done|complete|completed|finished|produced|made|remaining|left|open|outstanding|reported|scrapped|good)"


@dataclass(frozen=True)
class _Rule:
    """`words` finds the rule in a name's words, each in the singular. `fields` finds it in "table.column"."""

    subject: str
    words: str
    fields: str
    everywhere: bool = True
    """If not, the words state a rule only in a problem that has such a field: elsewhere they are a record."""


_RULES = (
    _Rule(
        "work that is done",
        rf"{_AMOUNT}( \w+)? {_PROGRESS}|{_PROGRESS} {_AMOUNT}|^{_PROGRESS}$|progress|wip|restmenge|gutmenge",
        r"remaining_quantity|remaining_life|welded_spots",
    ),
    _Rule(
        "set-ups",
        r"setup|changeover|teardown|make ?ready|(cleaning|prep|preparation|tool change) (time|min|minute|hour)|rüst\w*",
        r"\.setup_(time|days|cost)$|changeover_minutes|cleaning_minutes|prepare_seconds",
    ),
    _Rule(
        "what must come first",
        r"predecessor|pred|successor|succ|precedence|precede|preceded|preceding|depend|dependency|prerequisite|"
        r"blocked by|follow(?! up)|followed by|(come|run|start) (after|before)|^(after|before|require)$|"
        r"(next|previous|prev|prior|parent|after|before) (op|operation|task|job|order|step|tool|action)|"
        r"vorgänger|nachfolger",
        r"\.before_\w+_id$|required_ids",
    ),
    _Rule(
        "priorities",
        r"priority|prio|urgent|urgency|rush|expedite|importance|^hot( job| order)?$|priorität",
        r"tardiness_weight|(vessels|requirements|objectives)\.weight|\.priority$",
    ),
    _Rule(
        "deadlines",
        r"deadline|due(?! to)|(delivery|deliver|ship|shipping|promise|promised|need|needed|required|requested|finish|"
        r"complete|completion|target) (date|by)|latest (end|finish|start|departure|date)|not later|liefertermin",
        r"\.due_|latest_",
    ),
    _Rule(
        "replicates",
        r"replicate|replication|repetition|^(rep|repeat)( \d+| no| count)?$|(number of|no of) (rep|repeat)",
        r"replicate_count|reading_count",
    ),
    _Rule(
        "from-to tables",
        r"^(from|to|von|nach)$|^(from|to) \w+$|from ?to|distance|travel time",
        r"(?<!rules)\.from_(?!node)",
    ),
    _Rule(
        "waiting times",
        r"^(queue|wait|waiting|lag|overlap)$|lead ?time|^(min|max) (lag|wait)|"
        r"(queue|queuing|wait|waiting|lag|move|transfer|transport|cooling|drying|curing|buffer) "
        r"(time|min|minute|hour|day)",
        r"\.lag$|lead_time|wait_|cooling_minutes",
    ),
    _Rule(
        "capacities",
        r"capacity|kapazität|availability|available (hour|time|minute)|(hour|minute) (per|a) (day|week|shift)|"
        r"efficiency|oee|uptime",
        r"capacity$|time_factor|max_piece",
    ),
    _Rule(
        "earliest times",
        r"release|earliest|not before|available (from|date|on)|ready (date|time|at)|^start( date| time)?$|"
        r"material (available|availability|ready|eta|arrival)",
        r"release_time|arrival_minutes|free_from",
        everywhere=False,
    ),
    _Rule(
        "working times",
        r"shift|calendar|holiday|downtime|down time|maintenance|breakdown|outage|overtime|working (hour|day|time)",
        r"^shifts\.days|^calendar_exceptions\.kind|^closures\.start",
        everywhere=False,
    ),
    _Rule(
        "processing times",
        r"(run|processing|process|cycle|machine|operation|op|task|handling) (time|hour|minute|second)|duration|takt",
        r"\.unit_time|\.time_seconds|target_cycle|handling_minutes|hold_minutes",
        everywhere=False,
    ),
    _Rule(
        "limits",
        r"limit|min|minimum|max|maximum|lsl|usl|tol|tolerance|toleranz|upper|lower|at (least|most)|budget|"
        r"constraint|restriction|^rule$",
        r"(\.|_|^)(min|max|limit|low|high|lower|upper|budget)(_|$)",
    ),
    _Rule(
        "counts",
        r"count|qty|quantity|(number|no|num) of|copy$|^(piece|pc)$|(batch|lot) size|demand|menge|anzahl|stückzahl",
        r"\.(quantity|batch_size|demand|volume|count|cargo_t|spot_count)$|pools\.capacity",
    ),
    _Rule(
        "fixed choices",
        r"fixed|pinned|locked|frozen|mandatory|forbidden|prohibited|allowed|eligible|(only|not) (on|at)|must",
        r"^pins\.\w+_id$|allowed_|^forbidden_\w+\.",
    ),
    _Rule("an order of steps", r"^(op |operation )?(seq|sequence)( no| number)?$", r"\.sequence$", everywhere=False),
)


def declared_advice(name: object, refused: Refused) -> str:
    """Where a problem says that the rule of this name goes; "" if it does not list the name."""
    names = {found for found, _ in readings(name)} if isinstance(name, str) else set()
    return next((advice for advice, others in refused.items() if not names.isdisjoint(map(key, others))), "")


def usual_advice(name: object, layout: Layout, table: TablePart | None = None) -> str:
    """Where the rule goes that these words state in manufacturing; "" if they state none.

    A plan states no rules, so its columns may be called anything.
    """
    if layout.root or (table and (table.path[0] in _PLANS or is_record(name, table))):
        return ""
    for rule in _rules_in(name):
        if places := _places(rule, str(name), layout, table):
            return f"for {rule.subject}, see {' or '.join(places)}"
        if rule.everywhere:
            return f"this problem has no place for {'such ' * (rule.subject in ('limits', 'counts'))}{rule.subject}"
    return ""


def is_record(name: object, table: TablePart) -> bool:
    return bool(table.form.records and re.search(rf"\b({table.form.records})\b", " ".join(words_of(str(name)))))


def states_a_rule(name: object) -> bool:
    return bool(_rules_in(name))


def refusal(kind: str, name: object, advice: str) -> str:
    """The error for a column, setting, field or sheet."""
    return (
        f"the {kind} {quoted(name)} states a rule that is not read here: {advice.removesuffix('.')}"
        f"{'' if advice.endswith('?') else '.'} To go on without it, put # before its name"
    )


def is_of_another_rpc(name: str, layout: Layout) -> bool:
    """Whether a sheet or setting belongs to another RPC of this problem, as one workbook may serve them all."""
    return key(name.removeprefix("all.").removeprefix("result.")) in _service_names(layout.message_type.file)


@cache
def _service_names(file: Any) -> set[str]:
    names: set[str] = set()
    for method in (method for service in file.services_by_name.values() for method in service.methods):
        request, response = layout_of(method.input_type, Forms()), layout_of(method.output_type, Forms())
        names.update(key(column.name) for column in request.settings)
        names.update(key(part.name) for part in (*request.parts, *response.parts))
    return names


def _rules_in(name: object) -> list[_Rule]:
    if not isinstance(name, str) or is_label(name) or len(words := words_of(name)) > _MOST_WORDS:
        return []
    text = " ".join(words)
    return [rule for rule in _RULES if re.search(rf"\b({rule.words})\b", text)]


def _places(rule: _Rule, name: str, layout: Layout, table: TablePart | None) -> list[str]:
    """The tables, columns and settings for this rule, the likeliest first. A minimum is never sent to a maximum."""
    words = set(words_of(name))
    ranks: dict[str, tuple[int, bool]] = {}
    for owner in (*layout.tables, None):
        for column in owner.columns if owner else layout.settings:
            path = f"{owner.name if owner else ''}.{column.name}"
            if not re.search(rule.fields, path) or _NO_PLACE.search(path) or is_opposite(name, column.name):
                continue
            shared = words.intersection(words_of(path))
            # A "Max width" has nothing to do with goal.max_makespan.
            if rule.subject == "limits" and words - _BOUNDS and not shared - _BOUNDS and not _ANY_LIMIT.search(path):
                continue
            place = f"the table {owner.name}" if owner else f"the setting {column.name}"
            if owner and not _WHOLE_TABLE.search(path):
                place = f"{column.name} in {place}"
            ranks[place] = -len(shared), owner is not table
    return sorted(ranks, key=ranks.__getitem__)[:_MOST_PLACES]
