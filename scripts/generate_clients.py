"""Generate the stubs of the other languages into clients/<language>: Java's by its pom.xml, others by buf.gen.yaml."""

import argparse
import json
import os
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
    known = sorted({"java", *map(language_of, template["plugins"])})
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("languages", nargs="*", metavar="LANGUAGE", help=f"any of {', '.join(known)} (default: all)")
    parser.add_argument("--root", type=Path, default=ROOT, help="the folder that holds clients/")
    arguments = parser.parse_args()
    languages = arguments.languages or known
    if unknown := set(languages) - set(known):
        parser.error(f"unknown languages: {', '.join(sorted(unknown))}")
    if "java" in languages:
        run("mvn", "--quiet", "--batch-mode", "generate-sources", folder=arguments.root / "clients/java")
    if others := set(languages) - {"java"}:
        template["plugins"] = [plugin for plugin in template["plugins"] if language_of(plugin) in others]
        generate(json.dumps(template), others, arguments.root)


def generate(template: str, languages: set[str], root: Path) -> None:
    with tempfile.TemporaryDirectory() as protos, tempfile.TemporaryDirectory() as plugins:
        if "typescript" in languages:
            run("npm", "install", "--ignore-scripts", "--no-audit", "--no-fund", folder=root / "clients/typescript")
        if "go" in languages:
            # These are the plugins that go.mod names as its tools.
            run("go", "install", "-mod=mod", "tool", folder=root / "clients/go", GOBIN=plugins)
        run(PROGRAMS / "plantopt", "protos", "--out", protos, folder=root)
        path = os.pathsep.join([plugins, os.environ["PATH"]])
        run(PROGRAMS / "buf", "generate", protos, "--template", template, folder=root, PATH=path)


def language_of(plugin: dict[str, str]) -> str:
    return Path(plugin["out"]).parts[1]


def run(*command: str | Path, folder: Path, **environment: str) -> None:
    if status := subprocess.run(command, cwd=folder, env=os.environ | environment, check=False).returncode:
        sys.exit(status)


if __name__ == "__main__":
    main()
