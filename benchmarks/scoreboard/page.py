"""Writes benchmarks.md and its picture from the records. What has not been measured is left out."""

import math
import platform
from importlib.metadata import version
from pathlib import Path

from benchmarks.scoreboard import ablation, picture, sizes
from benchmarks.scoreboard.board import CORES
from benchmarks.scoreboard.families import FAMILIES
from benchmarks.scoreboard.standings import Standing

_SHOWN_MARKS = (3, 10, 60)


def machine():
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    cpu = next((line.partition(":")[2].strip() for line in lines if line.startswith("model name")), platform.machine())
    packages = ", ".join(
        f"{name} {version(name)}" for name in ("jax", "numba", "ortools", "pyjobshop", "scipy", "pymoo")
    )
    return f"{CORES} cores of {cpu}, and no GPU; Python {platform.python_version()}, {packages}"


def write(records, folder):
    standings = [each for family in FAMILIES.values() if (each := Standing(family, records)).entries]
    tables = {
        "summary": _summary(standings),
        "instances": "\n\n".join(map(_instances, standings)),
        "kernels": _kernels(records),
        "nsga": _nsga(records),
        "ablation": _ablation(records),
        "sizes": _sizes(records),
        "waits": _waits(records),
    }
    template = Path(__file__).with_name("page.md").read_text()
    (folder / "benchmarks.md").write_text(template.format(machine=records["machine", "all"], **tables))
    if standings:
        picture.draw(standings, folder / "benchmarks.png")


def _table(headings, rows):
    lines = [headings, ["---"] * len(headings), *(rows := list(rows))]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines) if rows else "Not measured."


def _number(value):
    if value is None or math.isinf(value):
        return "" if value is None else "none"
    return f"{value:,.{4 if abs(value) < 10 else 2}f}".rstrip("0").rstrip(".")


def _percent(share):
    return "" if share is None else "none" if math.isinf(share) else f"{round(100 * share, 2) + 0:.2f}%"


def _summary(standings):
    def gaps(standing, mark):
        both = [_percent(standing.mean_gap(side, mark)) for side in ("ours", "peer")]
        return " / ".join(both) if any(both) else ""

    def count(standing, *marks):
        behind = standing.behind(*marks)
        return "" if behind is None else f"{len(standing.entries) - len(behind)} of {len(standing.entries)}"

    rows = (
        [
            each.family.name,
            each.family.peer_title,
            *(gaps(each, mark) for mark in _SHOWN_MARKS),
            ", ".join(filter(None, (count(each, mark, mark) for mark in _SHOWN_MARKS))),
            count(each, 6, 60),
        ]
        for each in standings
    )
    headings = [f"Gap at {mark} s, ours / peer" for mark in _SHOWN_MARKS]
    return _table(["Family", "Peer", *headings, "No worse at 3, 10, 60 s", "Our 6 s no worse than its 60"], rows)


def _instances(standing):
    def cell(entry, side, mark):
        is_behind = side == "ours" and entry in (standing.behind(mark, 60 if mark == 6 else mark) or ())
        return ("**{}**" if is_behind else "{}").format(_number(standing.value(entry, side, mark)))

    family, columns = (
        standing.family,
        [("peer", 3), ("ours", 3), ("peer", 10), ("ours", 10), ("peer", 60), ("ours", 60), ("ours", 6)],
    )
    rows = [
        [entry.name, _number(entry.paper), _number(entry.best_known), *(cell(entry, *column) for column in columns)]
        for entry in standing.entries
    ]
    if known := [entry for entry in standing.entries if entry.best_known]:
        rows.append(
            ["Mean gap to the best known", "", "", *(_percent(standing.mean_gap(*column, known)) for column in columns)]
        )
    headings = [f"{family.peer_title if side == 'peer' else 'Ours'}, {mark} s" for side, mark in columns]
    sense = "more" if family.maximises else "less"
    title = f"### {family.name}\n\n{family.measure[0].upper()}{family.measure[1:]}; {sense} is better."
    return f"{title}\n\n{_table(['Instance', 'Paper', 'Best known', *headings], rows)}"


def _kernels(records):
    rows = (
        [family, name, f"{round(ours, -3):,}", f"{round(loop, -3):,}", f"{ours / loop:.2f}"]
        for (family,), (name, ours, loop) in records.under("kernel").items()
    )
    return _table(["Kernel", "Instance", "JAX", "Numba loop", "Ratio"], rows)


def _nsga(records):
    rows = (
        [
            name,
            _number(target),
            f"{theirs:.3f}",
            *((generations, f"{ours:.3f}", f"{ours / theirs:.2f}") if ours else ("never", "", "")),
        ]
        for (_, name), (target, theirs, generations, ours) in records.under("nsga").items()
    )
    return _table(["Study", "pymoo's hypervolume", "Its seconds", "Our generations", "Our seconds", "Ratio"], rows)


def _ablation(records):
    def row(family, found):
        values = (_number(math.inf if found[part,][0] is None else found[part,][0]) for part in ablation.PARTS)
        return [f"{family.name}: {ablation.entry_of(family).name}", *values, f"{found['nothing',][1]:.0%}"]

    measured = ((family, records.under("ablation", name)) for name, family in FAMILIES.items())
    rows = (row(family, found) for family, found in measured if len(found) == len(ablation.PARTS))
    return _table(["Instance", *ablation.PARTS.values(), "The device's share"], rows)


def _sizes(records):
    rows = (
        [name, f"{factor * usual:,} {unit}", *records[key]]
        for name, (_, usual, unit, _) in sizes.USUAL.items()
        for factor in sizes.FACTORS
        if (key := ("size", name, factor)) in records
    )
    return _table(["Family", "Size", "First feasible plan, s", "Within 1% of the last, s", "Reply, s", "Peak MB"], rows)


def _waits(records):
    waits, examples = records.under("wait"), {}
    for (problem, name), seconds in waits.items():
        if problem != "command":
            examples.setdefault(problem, []).append(f"`{name}` {1000 * seconds:.0f}")
    commands = (
        [f"`plantopt {name}`", f"{seconds:.2f}"] for (kind, name), seconds in waits.items() if kind == "command"
    )
    firsts = ([problem, ", ".join(cells)] for problem, cells in examples.items())
    return f"{_table(['From a stopped server with a warm cache', 'Seconds'], commands)}\n\n" + _table(
        ["Problem", "Milliseconds to the first feasible plan, on a warm server"], firsts
    )
