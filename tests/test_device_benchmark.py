"""`python -m benchmarks.device` in a small form, with the CPU standing in for a GPU."""

import json
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
ROWS = [
    "score/bulk-port",
    "solve/inventory",
    "merged/bulk-port",
    "search/bulk-port/mppso",
    "size/16",
    "kernel/inventory",
]


def run(folder, *arguments, **environment):
    """The exit status, and each saved row."""
    command = [sys.executable, "-m", "benchmarks.device", "--out", folder, "--seconds", "0.1", *arguments]
    command += ["--cache-dir", os.environ["PLANTOPT_CACHE_DIR"]]
    done = subprocess.run(command, cwd=ROOT, env=os.environ | environment, capture_output=True, text=True)
    assert not done.stderr
    return done.returncode, dict(map(json.loads, (folder / "rows.jsonl").read_text().splitlines()))


def test_the_rows_pass_with_a_gpus_sizes_and_merging(tmp_path):
    more = ["callers/8x16", "method/inventory", "call/inventory/sensitivity"]
    status, rows = run(tmp_path, "--device", "cpu", *ROWS, *more)
    assert (status, {name: row["outcome"] for name, row in rows.items()}) == (0, dict.fromkeys(ROWS + more, "passed"))
    assert rows["solve/inventory"]["figures"]["device"] == "gpu (cpu)"
    assert "| score/bulk-port | passed | 1,024 | 48 |" in (tmp_path / "report.md").read_text()


def test_a_failure_is_saved_with_its_cause_and_the_run_goes_on(tmp_path):
    status, rows = run(tmp_path, "solve/inventory", "size/16", JAX_PLATFORMS="cpu")
    assert status == 1 and [row["outcome"] for row in rows.values()] == ["failed", "failed"]
    assert all("Traceback" in row["cause"] and "JAX finds no GPU" in row["cause"] for row in rows.values())


def test_a_row_that_runs_alone_keeps_the_others_and_none_starts_after_the_budget(tmp_path):
    run(tmp_path, "--device", "cpu", "large-shop", PLANTOPT_DATA=str(tmp_path))
    status, rows = run(tmp_path, "--device", "cpu", "size/16", "--budget", "1e-9")
    outcomes = {name: row["outcome"] for name, row in rows.items()}
    assert (status, outcomes) == (0, {"large-shop": "skipped", "size/16": "not run"})
