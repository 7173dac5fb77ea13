"""Generate the stubs of the other languages, by buf.gen.yaml, into clients/<language>."""

import argparse
import json
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parent.parent
PROGRAMS = Path(sysconfig.get_path("scripts"))


def main() -> None:
    template = yaml.safe_load((ROOT / "buf.gen.yaml").read_text())
    known = list(dict.fromkeys(language_of(plugin) for plugin in template["plugins"]))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("languages", nargs="*", metavar="LANGUAGE", help=f"any of {', '.join(known)} (default: all)")
    parser.add_argument("--root", type=Path, default=ROOT, help="the folder that holds clients/")
    arguments = parser.parse_args()
    languages = arguments.languages or known
    if unknown := set(languages) - set(known):
        parser.error(f"unknown languages: {', '.join(sorted(unknown))}")
    template["plugins"] = [plugin for plugin in template["plugins"] if language_of(plugin) in languages]

    if "typescript" in languages:
        run(
            "npm",
            "install",
            "--ignore-scripts",
            "--no-audit",
            "--no-fund",
            folder=arguments.root / "clients/typescript",
        )
    with tempfile.TemporaryDirectory() as protos:
        run(PROGRAMS / "plantopt", "protos", "--out", protos, folder=arguments.root)
        run(PROGRAMS / "buf", "generate", protos, "--template", json.dumps(template), folder=arguments.root)


def language_of(plugin: dict[str, str]) -> str:
    return Path(plugin["out"]).parts[1]


def run(*command: str | Path, folder: Path) -> None:
    if status := subprocess.run(command, cwd=folder, check=False).returncode:
        sys.exit(status)


if __name__ == "__main__":
    main()
