"""QAPLIB's `.dat` format, a size and two square matrices, and its `.sln` format, a permutation."""

from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as pb
from plantopt.tables.formats.benchmark_text import NUMBER, refuse_line

# The service's own limit.
MAX_SIZE = 500


def read_dat(text: str) -> pb.Instance:
    """The first matrix gives the distances and the second the flows. Machines and locations are "1", "2", ..."""
    numbers = _numbers(text)
    size = _size(numbers)
    cells = size * size
    # Some copies put the best known value after the size.
    if len(numbers) - 2 * cells not in (1, 2):
        refuse_line(
            1, f"a size of {size} needs two matrices, {2 * cells:,} numbers, but {len(numbers) - 1:,} follow it"
        )
    ids = [str(number + 1) for number in range(size)]
    instance = pb.Instance(
        machines=[pb.Machine(id=name) for name in ids], locations=[pb.Location(id=name) for name in ids]
    )
    for cell, (length, weight) in enumerate(zip(numbers[-2 * cells : -cells], numbers[-cells:], strict=True)):
        origin, target = ids[cell // size], ids[cell % size]
        instance.distances.add(from_id=origin, to_id=target, length=length)
        if weight:
            instance.flows.add(from_id=origin, to_id=target, weight=weight)
    return instance


def read_sln(text: str, instance: pb.Instance) -> pb.Plan:
    """The machine at each location, counted from 0 or 1; or the inverse, if only that gives the file's value."""
    numbers = _numbers(text)
    size = _size(numbers)
    listed = numbers[2:]
    first = min(listed, default=0)
    if first not in (0, 1) or sorted(listed) != [first + number for number in range(size)]:
        refuse_line(1, f"after the size and the value there must be a permutation of 1 to {size}")
    if len(instance.machines) != size or len(instance.locations) != size:
        refuse_line(1, f"it is for {size} machines and locations, and the instance is not")
    pairs = [(int(number - first), place) for place, number in enumerate(listed)]
    lengths = {(row.from_id, row.to_id): row.length for row in instance.distances}

    def value(where: dict[str, str]) -> float:
        trips = ((where.get(row.from_id, ""), where.get(row.to_id, ""), row.weight) for row in instance.flows)
        return sum(weight * lengths.get((origin, target), 0) for origin, target, weight in trips)

    as_listed, inverse = (
        {instance.machines[machine].id: instance.locations[place].id for machine, place in way}
        for way in (pairs, [pair[::-1] for pair in pairs])
    )
    where = inverse if value(as_listed) != numbers[1] == value(inverse) else as_listed
    return pb.Plan(placements=[pb.Placement(period=1, machine_id=name, location_id=at) for name, at in where.items()])


def _numbers(text: str) -> list[float]:
    """Wherever the lines break. Ctrl-Z is DOS's end of file."""
    numbers = []
    for line, content in enumerate(text.lstrip("\ufeff").rstrip("\x1a").splitlines(), 1):
        for word in content.replace(",", " ").split():
            if not NUMBER.fullmatch(word):
                refuse_line(line, f"{word[:30]!r} is not a number of 0 or more")
            numbers.append(float(word))
        if numbers:
            _size(numbers)
    return numbers


def _size(numbers: list[float]) -> int:
    if not numbers:
        refuse_line(1, "the file is empty")
    if numbers[0] % 1 or not 1 <= numbers[0] <= MAX_SIZE:
        rule = f"it must be a whole number from 1 to {MAX_SIZE}"
        refuse_line(1, f"the first number is the size; {rule}, not {numbers[0]:g}")
    return int(numbers[0])
