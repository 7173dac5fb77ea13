"""Fail if the JSON report on stdin has too few branches taken. coverage.py's own limit counts statements too."""

import json
import sys

LEAST_SHARE = 0.9

if __name__ == "__main__":
    totals = json.load(sys.stdin)["totals"]
    share = totals["covered_branches"] / totals["num_branches"]
    print(f"{share:.1%} of {totals['num_branches']:,} branches were taken; the least is {LEAST_SHARE:.0%}")
    sys.exit(share < LEAST_SHARE)
