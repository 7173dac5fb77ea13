"""Ways to walk and change any problem's messages."""

import copy

from plantopt.api.common.v1 import common_pb2 as common


def methods_of(problem):
    """The numbers of its Method enum, by name."""
    goal = problem.solve_request.DESCRIPTOR.fields_by_name["goal"].message_type
    return {value.name: value.number for value in goal.fields_by_name["method"].enum_type.values if value.number}


def tables(message):
    """(name, rows) of each repeated message field that has rows."""
    return [(field.name, rows) for field, rows in message.ListFields() if field.is_repeated and field.message_type]


def is_a_problems_own(file):
    """Its own file, or one that it shares with a few others."""
    return file.package.startswith("plantopt.api.") and file.package != common.DESCRIPTOR.package


def places(message, path):
    """(path, message) of the message, of its singular parts, and of the last row of each of its tables."""
    yield path, message
    for field, value in message.ListFields():
        if field.message_type and is_a_problems_own(field.message_type.file):
            inner = f"{path}.{field.name}"
            yield from places(value[-1], f"{inner}[{len(value) - 1}]") if field.is_repeated else places(value, inner)


def with_each_field_set(request, root, wanted, value):
    """(field path, a copy of the request in which that field is the value), for each field that `wanted` accepts."""
    for number, (path, holder) in enumerate(places(getattr(request, root), root)):
        for field in holder.DESCRIPTOR.fields:
            if not field.is_repeated and wanted(path, field):
                changed = copy.deepcopy(request)
                setattr(list(places(getattr(changed, root), root))[number][1], field.name, value)
                yield f"{path}.{field.name}", changed


def shuffled(message, random):
    result = copy.deepcopy(message)
    for _, rows in tables(result):
        mixed = [copy.deepcopy(row) for row in rows]
        random.shuffle(mixed)
        del rows[:]
        rows.extend(mixed)
    return result


def renamed(message):
    """Every id becomes another, which also sorts differently."""
    result = copy.deepcopy(message)
    _rename(result)
    return result


def _rename(message):
    def other(text):
        return f"ü {text[::-1]}"

    for field, value in message.ListFields():
        if field.message_type:
            for part in value if field.is_repeated else [value]:
                _rename(part)
        elif field.name == "ids" or field.name.endswith("_ids"):
            value[:] = map(other, value)
        elif field.name == "id" or field.name.endswith("_id"):
            setattr(message, field.name, other(value))


def values(solution):
    return [objective.value for objective in solution.assessment.objectives]


def cost(solution):
    first = solution.assessment.objectives[0]
    return -first.value if first.sense == common.SENSE_MAXIMIZE else first.value
