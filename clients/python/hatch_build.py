"""Puts the .proto files inside the built package, for `plantopt protos`."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class ProtosHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        # A source distribution holds them already. A checkout has them at its root.
        if not Path(self.root, "plantopt/protos").is_dir():
            build_data["force_include"]["../../protos"] = "plantopt/protos"
