"""Decides from an unknown column's cells whether it states a rule, since its header alone can mislead."""

import re
from collections.abc import Iterable

from plantopt.fields import MessageType
from plantopt.tables.cells.reader import is_no_value, yes_or_no
from plantopt.tables.grid import is_blank
from plantopt.tables.names import words_of

_ZERO, _ONE = r"0+([.,:]0+)* ?(%|[a-z]*)", r"1([.,]0{1,2})?|100([.,]0+)? ?%"
_WAITS = "setup|changeover|teardown|prep|preparation|queue|wait|waiting|move|transfer|transport|cooling|lag"
_DONE = "done|complete|completed|produced|scrap|scrapped"
# A column with only these values changes no plan. A limit of 0, or 0 remaining, does change it.
_NEUTRAL = {
    rf"({_WAITS})( time| hour| minute| min)?|rüstzeit|overlap|scrap rate": _ZERO,
    rf"((qty|quantity|percent) )?({_DONE})( qty| quantity)?": _ZERO,
    r"(machine )?count|(number|no) of machine|qty|quantity|frequency|efficiency|oee|yield|speed( factor)?": _ONE,
}
_MARKS = re.compile(rf"rush|urgent|hot|expedite|fixed|locked|pinned|frozen|down|subcontracted|outsourced|{_DONE}")
_RANKS = re.compile(r"(\w+ )?(priority|prio|urgency|importance|priorität)")
_STATUS = re.compile(r"((order|job|op|operation|machine|resource|vessel|ship|berth|station|wo) )?(status|state)")
_ON = re.compile(r"(is )?(active|enabled|available|in service|in use|aktiv)")
_STOPPED = (
    r"(on )?hold|held|blocked|stopped|suspended|cancell?ed|void|deleted|closed|inactive|disabled|retired|gesperrt|"
    r"storniert"
)
_OFF = re.compile(rf"(is )?({_STOPPED})")
_OUT_OF_PLAY = (
    rf"{_STOPPED}|done|completed?|finished|shipped|delivered|teco|erledigt|fertig|down|broken( down)?|breakdown|"
    r"out of (order|service)|offline|unavailable|(in |under )?(maintenance|repair)|sailed|departed|berthed|alongside"
)


def asks_for_nothing(name: object, cells: Iterable[object], row_type: MessageType) -> bool:
    """Whether a rule's column would change no plan: no set-up anywhere, no rush order, or one priority for all."""
    # This applies only to tables of items. In a booking, 0 done is information.
    if "id" not in row_type.fields_by_name:
        return False
    words, texts = " ".join(words_of(str(name))), [_text(cell) for cell in cells]
    given = set(texts) - {""}
    if _RANKS.fullmatch(words):
        return len(texts) > 1 and len(set(texts)) == 1
    if _MARKS.fullmatch(words) and all(yes_or_no(text) is False for text in given):
        return True
    return any(
        re.fullmatch(names, words) and all(re.fullmatch(value, text) for text in given)
        for names, value in _NEUTRAL.items()
    )


def first_out_of_play(name: object, cells: Iterable[object], statuses: str = "") -> int | None:
    """The first of a status column's cells that says that its row is finished, cancelled or out of service."""
    words = " ".join(words_of(str(name)))
    is_status, is_off = _STATUS.fullmatch(words), bool(_OFF.fullmatch(words))
    if not (is_status or is_off or _ON.fullmatch(words)):
        return None
    column = list(cells)
    for cell in dict.fromkeys(column):
        text = re.sub("[-_]", " ", _text(cell))
        if re.fullmatch(statuses or _OUT_OF_PLAY, text) if is_status else yes_or_no(text) is is_off:
            return column.index(cell)
    return None


def _text(cell: object) -> str:
    text = f"{cell:g}" if isinstance(cell, float) else str(cell).strip().casefold()
    return "" if is_blank(cell) or is_no_value(text) else text
