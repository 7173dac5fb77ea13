"""`plantopt protos`: the contract, for a code generator in any language."""

import argparse
from pathlib import Path

import plantopt
from plantopt.cli import console
from plantopt.cli.console import Exit
from plantopt.errors import FieldError, InvalidInputError
from plantopt.tables import write_whole


def run(arguments: argparse.Namespace) -> Exit:
    package = Path(plantopt.__file__).parent
    protos = sorted((package / "api").rglob("*.proto"))
    for proto in protos:
        path = arguments.out / proto.relative_to(package.parent)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InvalidInputError([FieldError("", f"cannot be made: {error.strerror}", str(path.parent))]) from None
        write_whole(path, proto.read_bytes())
    console.note(f"wrote {len(protos)} files under {arguments.out}, which is their import path")
    return Exit.OK
