"""The packages that the thin client may lack."""

import importlib.util

from plantopt.errors import NotInstalledError


def require(module: str, purpose: str) -> None:
    """Fail with the remedy if a package of the `full` extra is missing. It is not imported, so this is quick."""
    if importlib.util.find_spec(module) is None:
        raise NotInstalledError(f"{purpose} needs {module}: install the client with its extra, plantopt-client[full]")


def require_for_report() -> None:
    for module in ("matplotlib", "jinja2"):
        require(module, "a report")
