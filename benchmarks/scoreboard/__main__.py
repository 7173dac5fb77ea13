"""Measures what is still missing from the records, and writes the page. The full form takes over two hours."""

import argparse
import os
from pathlib import Path

from benchmarks.harness import warm_client
from benchmarks.scoreboard import ablation, board, page, sizes, speeds, waits
from benchmarks.scoreboard.families import FAMILIES, sample_of
from benchmarks.scoreboard.records import Records

ROOT = Path(__file__).resolve().parents[2]
SIDES = ("ours", "peer")
FOR_EACH_FAMILY = {"kernel": speeds.kernels, "nsga": speeds.nsga, "ablation": ablation.measure, "size": sizes.measure}
PARTS = (*SIDES, *FOR_EACH_FAMILY, "wait")


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scoreboard", description=__doc__)
    parser.add_argument("families", nargs="*", metavar="FAMILY", help=f"any of {', '.join(FAMILIES)} (default: all)")
    parser.add_argument("--quick", action="store_true", help="one instance of each for 3 s, anew, into out/scoreboard")
    parser.add_argument("--only", nargs="*", choices=PARTS, metavar="PART", help=f"any of {', '.join(PARTS)}, or none")
    parser.add_argument("--again", action="store_true", help="forget the chosen records first")
    arguments = parser.parse_args()
    if unknown := set(arguments.families) - FAMILIES.keys():
        parser.error(f"unknown families: {', '.join(unknown)}")
    names, is_quick = arguments.families or list(FAMILIES), arguments.quick
    parts = arguments.only if arguments.only is not None else (*SIDES, "kernel") if is_quick else PARTS
    folder = ROOT / ("out/scoreboard" if is_quick else "docs")
    records = Records(folder / "records.jsonl" if is_quick else Path(__file__).with_name("records.jsonl"))
    if arguments.again or is_quick:
        records.forget(
            lambda key: (key[3] if key[0] == "board" else key[0]) in parts and (key[1] in names or key[0] == "wait")
        )
    # A peer that runs once on each core must keep to it.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    if parts:
        records["machine", "all"] = page.machine()
    for family in (FAMILIES[name] for name in names if set(parts) - {"wait"}):
        entries = [sample_of(family)] if is_quick else list(family.entries())
        problems = ",".join({entry.problem for entry in entries})
        with warm_client("--problems", problems) as client:
            sides = [side for side in SIDES if side in parts]
            board.measure(client, family, entries, records, board.QUICK if is_quick else board.FULL, sides)
            for part in (part for part in FOR_EACH_FAMILY if part in parts):
                FOR_EACH_FAMILY[part](client, family, records)
    if "wait" in parts and (arguments.only or not arguments.families):
        waits.measure(records)
    page.write(records, folder)


if __name__ == "__main__":
    main()
