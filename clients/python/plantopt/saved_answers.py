"""What one RPC made, such as a fitted model, put into the request of another."""

from functools import reduce
from pathlib import Path
from typing import Any

from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass

from plantopt.fields import moments
from plantopt.files import StrPath, read_plan
from plantopt.notices import Notice
from plantopt.problem import AnyProblem
from plantopt.tables.diagnostics import Diagnostics, refuse
from plantopt.tables.formats.json_files import JsonReader, member, parse_json
from plantopt.tables.formats.text_files import decode, read_bytes
from plantopt.tables.layout import instance_in
from plantopt.time_origins import Origin


def use_answer(problem: AnyProblem, request: Message, path: StrPath, *, encoding: str | None = None) -> list[Notice]:
    """Replace the parts of the request that this saved JSON answer holds, as its RPC's `feeds` say; or a saved plan.

    Returns the notices on the file.
    """
    path, diagnostics = Path(path), Diagnostics()
    if problem.plan_feeds:
        loaded, origin = read_plan(problem, path, request, encoding=encoding), Origin.of(instance_in(request))
        plan: Any = loaded.message
        for source, target in problem.plan_feeds.items():
            moved = origin.moved(plan, moments(plan.DESCRIPTOR.fields_by_name[source].message_type))
            _put(request, target, rows_for(problem, target, getattr(moved, source)), path)
        return loaded.notices
    if path.suffix.lower() != ".json":
        refuse(path, "give the answer as .json, which keeps every digit; `plantopt call --out NAME.json` saves it")
    value = parse_json(decode(read_bytes(path), str(path), diagnostics), str(path))
    feeding = {name: rpc.feeds for name, rpc in problem.rpcs.items() if rpc.feeds}
    held = {name: [source for source in feeds if member(value, source) is not None] for name, feeds in feeding.items()}
    if not (maker := next(filter(held.get, held), None)):
        makers = " or ".join(map(problem.rpc_name, feeding))
        refuse(path, f"this is not a saved answer of {makers}" if makers else f"{problem.name} takes no saved answers")
    answer = JsonReader(problem.forms, str(path), diagnostics).read(
        value, GetMessageClass(problem.rpc(maker).output_type)
    )
    for source in held[maker]:
        _put(request, feeding[maker][source], getattr(answer, source), path)
    return diagnostics.notices


def rows_for(problem: AnyProblem, target: str, rows: Any) -> list[dict[str, Any]]:
    """A plan's rows, with only the columns that the target table has."""
    table = problem.solve_request.DESCRIPTOR
    for name in target.split("."):
        table = table.fields_by_name[name].message_type
    return [{each.name: value for each, value in row.ListFields() if each.name in table.fields_by_name} for row in rows]


def _put(request: Message, target: str, value: Any, path: Path) -> None:
    *above, name = target.split(".")
    try:
        owner: Any = reduce(getattr, above, request)
        getattr(owner, name)
    except AttributeError:
        refuse(path, f"this request has no {target} to take it")
    owner.ClearField(name)
    owner.MergeFrom(type(owner)(**{name: value}))
