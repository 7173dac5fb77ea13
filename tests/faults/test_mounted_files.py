"""Keys and certificates that are mounted as single files."""

from pathlib import Path

from plantopt_service.access.reloading import Reloading
from plantopt_service.telemetry.metrics import Metrics


def test_a_file_that_was_replaced_behind_its_mount_is_reported(tmp_path, caplog):
    for name in ("keys", "edited"):
        (tmp_path / name).write_text(name)
    # Like a mount, this path leads to the file itself, whatever has its name by now.
    with (tmp_path / "keys").open() as mounted:
        keys = Reloading("keys", [Path(f"/dev/fd/{mounted.fileno()}")], b"".join, metrics := Metrics())
        (tmp_path / "edited").replace(tmp_path / "keys")
        keys.current()
    assert metrics.registry.get_sample_value("plantopt_access_files_stale", {"files": "keys"}) == 1
    assert "mount its folder" in caplog.text
