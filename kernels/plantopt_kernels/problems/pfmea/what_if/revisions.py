"""Compares two revisions of a worksheet."""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence

from plantopt.api.pfmea.v1 import pfmea_pb2 as api
from plantopt.notices import add_notices
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.grouping import grouped
from plantopt_kernels.problems.pfmea.check.rating import Rating, rating, totals
from plantopt_kernels.problems.pfmea.instance.read import read
from plantopt_kernels.problems.pfmea.instance.worksheet import Standard
from plantopt_kernels.runtime.run import Run

Rows = Sequence[api.WorksheetRow]


def compare(request: api.CompareRequest, _run: Run) -> api.CompareResponse:
    new, old = request.instance, request.previous
    sheet = read(new, api.Goal())
    standard, units = sheet.standard, (new.unit_count or 1) * sheet.standard.loss_parts
    before, after = (
        [rating(standard, (row.severity, row.occurrence, row.detection), row.escape_cost * units) for row in rows]
        for rows in (old.modes, new.modes)
    )
    response = api.CompareResponse(measures=_measures(standard, before, after))
    add_notices(response, sheet.notices)
    priorities, changes = standard.priorities or ("",), []
    old_notes, new_notes = _notes(old.notes), _notes(new.notes)
    for was, now in cancellable(_pairs(old.modes, new.modes)):
        if was is not None and now is not None and before[was].ratings == after[now].ratings:
            response.unchanged_count += 1
            continue
        change = api.RowChange()
        if was is not None:
            row, change.notes[:] = old.modes[was], old_notes[old.modes[was].id]
            change.previous_id, change.previous_ratings[:] = row.id, before[was].ratings
            change.previous_rpn, change.previous_priority = before[was].rpn, priorities[before[was].priority]
        if now is not None:
            row, change.notes[:] = new.modes[now], new_notes[new.modes[now].id]
            change.id, change.ratings[:] = row.id, after[now].ratings
            change.rpn, change.priority = after[now].rpn, priorities[after[now].priority]
        change.step, change.failure, change.cause, change.change = row.step, row.failure, row.cause, _kind(change)
        changes.append(change)
    response.changes.extend(sorted(changes, key=lambda change: change.previous_rpn - change.rpn))
    return response


def _kind(change: api.RowChange) -> api.Change.ValueType:
    if not change.previous_rpn or not change.rpn:
        return api.CHANGE_ADDED if change.rpn else api.CHANGE_REMOVED
    if change.rpn == change.previous_rpn:
        return api.CHANGE_RERATED
    return api.CHANGE_BETTER if change.rpn < change.previous_rpn else api.CHANGE_WORSE


def _notes(notes: Sequence[api.Note]) -> dict[str, list[str]]:
    return grouped((note.mode_id, f"{note.name}: {note.text}") for note in cancellable(notes))


def _measures(standard: Standard, before: list[Rating], after: list[Rating]) -> Iterator[api.Measure]:
    def figures(rows: list[Rating]) -> dict[str, float]:
        summed, counts = totals(standard, rows), Counter(row.priority for row in rows)
        named = {field.name: getattr(summed, field.name) for field in summed.DESCRIPTOR.fields}
        if not standard.has_scales:
            del named["expected_loss"]
        by_priority = {f"priority_{name}_count": counts[rank] for rank, name in enumerate(standard.priorities)}
        return {"row_count": len(rows)} | named | by_priority

    for (name, old), new in zip(figures(before).items(), figures(after).values(), strict=True):
        yield api.Measure(name=name, previous=old, current=new, change_over_new=(new - old) / new if new else None)


def _pairs(old: Rows, new: Rows) -> Iterator[tuple[int | None, int | None]]:
    """Rows match by id. Where the ids only number the rows, one inserted row would shift them all, so texts decide."""
    is_numbered = any(all(row.id == str(at) for at, row in enumerate(rows, 1)) for rows in (old, new))
    has_texts = all(row.failure or row.cause for row in (*old, *new))

    def keys(rows: Rows) -> dict[Hashable, int]:
        found, repeats = dict[Hashable, int](), Counter[Hashable]()
        for at, row in enumerate(rows):
            texts = tuple(" ".join(text.casefold().split()) for text in (row.step, row.failure, row.effect, row.cause))
            repeats[key := texts if is_numbered and has_texts else row.id] += 1
            found[key, repeats[key]] = at
        return found

    was, now = keys(old), keys(new)
    return ((was.get(key), now.get(key)) for key in now | was)
