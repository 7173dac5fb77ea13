"""The most rows of each table, found by sending too many. As a module, it prints the rows of docs/limits.md."""

import re
import sys

from plantopt_kernels.registry import all_problems
from plantopt_kernels.validation import InvalidInput
from tests.contract.cases import cases_of
from tests.contract.messages import is_a_problems_own

_TOO_MANY = 3_000_001


def table_row(problem):
    request, by_limit = cases_of(problem.name).typical(0), {}
    for path in (path for root in ("instance", "goal") for path in _tables(getattr(request, root).DESCRIPTOR, root)):
        by_limit.setdefault(_limit(problem, path), []).append(f"`{path.removeprefix('instance.')}`")
    cells = "; ".join(f"{limit:,} {', '.join(names)}" for limit, names in sorted(by_limit.items()))
    return f"| {problem.name} | {cells} |"


def _tables(descriptor, path):
    for field in descriptor.fields:
        if field.message_type and is_a_problems_own(field.message_type.file):
            yield from (
                [f"{path}.{field.name}"] if field.is_repeated else _tables(field.message_type, f"{path}.{field.name}")
            )


def _limit(problem, path):
    holder = request = cases_of(problem.name).typical(0)
    *parents, name = path.split(".")
    for parent in parents:
        holder = getattr(holder, parent)
    empty_row = type(holder)(**{name: [{}]}).SerializeToString()
    for count in (60_001, _TOO_MANY):
        holder.MergeFromString(empty_row * count)
        try:
            problem.read(request.instance, request.goal)
        except InvalidInput as refusal:
            # The size must be what is looked at first.
            if refusal.faults[0].path == path and (
                found := re.search(r"the limit is ([\d,]+)", refusal.faults[0].message)
            ):
                return int(found[1].replace(",", ""))
    raise AssertionError(f"{problem.name} has no limit on {path}")


if __name__ == "__main__":
    print("\n".join(map(table_row, all_problems(sys.argv[1:]))))
