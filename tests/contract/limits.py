"""The most rows of each table, from the field options. As a module, it prints the rows of docs/limits.md."""

import sys

from plantopt.fields import max_rows
from plantopt.problems import PROBLEMS
from tests.contract.messages import is_a_problems_own


def table_row(problem):
    parts, by_limit = problem.solve_request.DESCRIPTOR.fields_by_name, {}
    for root in ("instance", "goal"):
        for path, field in _tables(parts[root].message_type, root):
            assert max_rows(field), f"{problem.name} has no max_rows on {path}"
            by_limit.setdefault(max_rows(field), []).append(f"`{path.removeprefix('instance.')}`")
    cells = "; ".join(f"{limit:,} {', '.join(names)}" for limit, names in sorted(by_limit.items()))
    return f"| {problem.name} | {cells} |"


def _tables(descriptor, path):
    for field in descriptor.fields:
        if field.message_type and is_a_problems_own(field.message_type.file):
            inner = f"{path}.{field.name}"
            yield from [(inner, field)] if field.is_repeated else _tables(field.message_type, inner)


if __name__ == "__main__":
    print("\n".join(table_row(PROBLEMS[name]) for name in sys.argv[1:] or PROBLEMS))
