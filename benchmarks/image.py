"""The size of the image that `make image` built, and its time to be ready under the chart's arguments."""

import statistics
import tempfile
import time
from pathlib import Path

from tests.deploy.container import Pod, root_file_system, started
from tests.deploy.programs import run

_START_COUNT = 3


def megabytes(folder: Path) -> float:
    return int(run("du", "--summarize", "--bytes", folder).split()[0]) / 1e6


def start_up() -> tuple[float, float]:
    """The seconds until the startup probe passes, and until the readiness probe does, with empty volumes."""
    with tempfile.TemporaryDirectory() as folder, started(pod := Pod(Path(folder))) as running:
        pod.wait_for("startupProbe")
        alive = time.monotonic() - running.started
        pod.wait_for("readinessProbe")
        return alive, time.monotonic() - running.started


def main() -> None:
    with root_file_system() as (_, root):
        own, cache = megabytes(root / "opt/plantopt"), megabytes(root / "opt/plantopt/cache")
        print(f"Unpacked: {megabytes(root):,.0f} MB, with {own:,.0f} MB in /opt/plantopt and {cache:,.0f} MB of cache")
    for name, seconds in zip(
        ("Alive", "Ready"), zip(*(start_up() for _ in range(_START_COUNT)), strict=True), strict=True
    ):
        print(f"{name} after {statistics.median(seconds):.1f} s ({min(seconds):.1f} to {max(seconds):.1f} s)")


if __name__ == "__main__":
    main()
