"""Worksheets as the AIAG and AIAG-VDA forms lay them out: long headings, two sets of ratings, several effects."""

import re
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

from plantopt.tables.cells.reader import is_no_value
from plantopt.tables.grid import BadCell, is_blank

_RATINGS = {
    "severity": {"s", "sev", "sever", "severity", "bedeutung"},
    "occurrence": {"o", "occ", "occur", "occurrence", "occurence", "occurance", "occurrance", "auftreten"},
    "detection": {"d", "det", "detec", "detect", "detection", "detectability", "entdeckung"},
}
_CURRENT = {"current", "initial", "existing", "original", "before", "pre"}
_REVISED = {
    *("revised", "new", "after", "result", "results", "resulting", "residual", "final", "post", "predicted", "target"),
    *("expected", "reassessed", "updated", "improved", "optimization", "optimisation", "optimierung", "reevaluation"),
}
# What a rating's heading may say besides, as in "Detection (D) of FC/FM".
_PLAIN = {
    *("rating", "ranking", "rank", "score", "index", "value", "level", "number", "probability", "likelihood", "of"),
    *("the", "to", "fe", "fc", "fm", "failure", "effect", "effects", "cause", "mode", "process"),
}
# The likeliest heading of each text comes first.
_TEXTS = {
    "step": (r"step$", r"process step", r"(process )?(function|operation)$|process( description)?$|op$"),
    "failure": (r"failure$", r"(potential )?(failure )?modes?( fm| of|$)"),
    "effect": (r"effect$", r"(potential )?(failure )?effects?( fe| of| on| to|$)"),
    "cause": (r"cause$", r"(potential )?(failure |root )?causes?( fc| of| mechanisms?|$)"),
}
# A list in a cell offers ratings as "8 - Very high" or "8 (very high)".
_LABELLED = re.compile(r"(\d{1,2})\s*[-\u2013:=(]\s*[^\W\d_]\D*")
_DITTOS = ('"', "''", "\u3003", "\u201d", "ditto", "Ditto")
_FACTS = ("cause", "occurrence", "detection")


def name_headers(titles: Mapping[int, str], groups: Mapping[int, str]) -> dict[int, str]:
    """The field of each heading of the standard forms. The ratings after the actions are left to the user, as ""."""
    above = {index: _words(groups.get(index, "")) for index in titles}
    words = {index: _words(title) for index, title in sorted(titles.items())}
    # A repeated heading comes with its group's words in front.
    bare = {index: _after(own, above[index]) for index, own in words.items()}
    named: dict[int, str] = {}
    for field, patterns in _TEXTS.items():
        found = [index for pattern in patterns for index in bare if re.match(pattern, " ".join(bare[index]))]
        named |= dict.fromkeys(found, "") | dict.fromkeys(found[:1], field)
    for field, names in _RATINGS.items():
        found = [index for index in words if _is_rating(words[index], names) or _is_rating(bare[index], names)]
        if field == "occurrence" and not found:
            found = [index for index in words if _is_rating(words[index], {"probability", "likelihood"})]
        current = [index for index in found if _REVISED.isdisjoint([*words[index], *above[index]])]
        # Under "Current controls", Prevention and Detection are texts, and the rating follows them.
        if field == "detection" and len(current) > 1 and _is_a_control(current[0], bare, above):
            del current[0]
        if current and titles[current[0]] != field:
            current.sort(key=lambda index: _CURRENT.isdisjoint(words[index]))
        named |= dict.fromkeys(found, "") | dict.fromkeys(current[:1], field)
    return named


def _words(title: str) -> list[str]:
    """Without a number in front, a plural's (s), and the gaps in a word that is typed downwards."""
    text = re.sub(r"^\s*\d[a-z]?[.)]\s*|(?<=[a-z])\(s\)", "", re.sub("(?<=[a-z])(?=[A-Z])", " ", title).casefold())
    words = re.findall(r"[^\W\d_]+", text)
    return ["".join(words)] if len(words) > 2 and all(len(word) == 1 for word in words) else words


def _after(words: list[str], group: list[str]) -> list[str]:
    starts = (len(group) - skipped for skipped in range(len(group)) if words[: len(group) - skipped] == group[skipped:])
    return words[next(starts, 0) :] or words


def _is_rating(words: list[str], names: set[str]) -> bool:
    """A "Detection action" is none, and a "Detection after action" is one."""
    timing = _CURRENT | _REVISED
    allowed = names | _PLAIN | timing | ({"action", "actions"} if timing.intersection(words) else set())
    return not names.isdisjoint(words) and allowed.issuperset(words)


def _is_a_control(index: int, words: Mapping[int, list[str]], above: Mapping[int, list[str]]) -> bool:
    has_controls = not {"control", "controls"}.isdisjoint(above[index]) or ["prevention"] in words.values()
    return (
        has_controls and words[index] == ["detection"] and _is_rating(words.get(index + 1, []), _RATINGS["detection"])
    )


def prepare(rows: list[dict[str, Any]]) -> None:
    """Moves a line that only names a step, or only a further effect, into the rows that hold the ratings."""
    for row in rows:
        for name in _RATINGS:
            if isinstance(cell := row.get(name), str) and (labelled := _LABELLED.fullmatch(cell.strip())):
                row[name] = labelled[1]
    for row, below in pairwise(rows):
        below.update({name: row[name] for name, cell in below.items() if cell in _DITTOS and name in row})
    for row, below in pairwise(rows):
        step, texts = row.get("step"), [str(cell) for cell in row.values() if _says(cell)]
        # A band that is merged across the sheet has its text in every cell.
        is_band = len(set(texts)) == 1 and step == row.get("severity") and isinstance(step, str) and not step.isdigit()
        if _says(step) and (is_band or (len(texts) == 1 and not _says(below.get("step")))):
            row.clear()
            below["step"] = below["step"] if _says(below.get("step")) else step
    for lines in _failures(rows):
        _merge_effects(lines)


def ask_for_blank_costs(rows: list[dict[str, Any]]) -> None:
    """Beside priced actions, one without a cost has not been quoted yet, and must not be funded as free."""
    if any(_says(row.get("cost")) for row in rows):
        for row in rows:
            if _says(row.get("id")) and not _says(row.get("cost")):
                row["cost"] = BadCell("the cost is blank, though other actions have one; type 0 if it is free")


def _failures(rows: list[dict[str, Any]]) -> Iterator[list[dict[str, Any]]]:
    lines: list[dict[str, Any]] = []
    for row in filter(None, rows):
        if lines and any(_says(row.get(name)) and row[name] != lines[0].get(name) for name in ("step", "failure")):
            yield lines
            lines = []
        lines.append(row)
    yield lines


def _merge_effects(lines: list[dict[str, Any]]) -> None:
    """Where a failure has more effects than causes, each cause has them all, and the highest severity counts."""
    rated = [row for row in lines if any(_says(row.get(name)) for name in _FACTS)]
    further = [row for row in lines if not any(_says(row.get(name)) for name in (*_FACTS, "id"))]
    further = [row for row in further if _says(row.get("effect"))]
    severities = [str(row["severity"]).strip() for row in lines if _says(row.get("severity"))]
    if not (rated and further and _says(lines[0].get("failure")) and severities):
        return
    if not all(re.fullmatch(r"\d+(\.0)?", severity) for severity in severities):
        return
    effects = dict.fromkeys(str(row["effect"]) for row in lines if _says(row.get("effect")))
    shared: dict[str, Any] = {name: lines[0][name] for name in ("step", "failure") if name in lines[0]}
    for row in rated:
        row.update(shared, effect="; ".join(effects), severity=max(map(float, severities)))
    for row in further:
        row.clear()


def _says(cell: Any) -> bool:
    return cell is not None and not is_blank(cell) and not (isinstance(cell, str) and is_no_value(cell))
