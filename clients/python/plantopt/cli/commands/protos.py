"""`plantopt protos`: the contract, for a code generator in any language."""

import argparse
from pathlib import Path

from google.rpc import status_pb2

import plantopt
from plantopt.cli import console
from plantopt.cli.console import Exit
from plantopt.errors import FieldError, InvalidInputError
from plantopt.tables.writing.replacing import Role, replace_in_folder


def run(arguments: argparse.Namespace) -> Exit:
    # A wheel carries the protos inside the package. In a checkout they are at its root.
    package, googles = Path(plantopt.__file__).parent, Path(status_pb2.__file__).parent
    ours = package / "protos" if (package / "protos").is_dir() else package.parents[2] / "protos"
    protos = {proto.relative_to(ours): proto for proto in sorted(ours.rglob("*.proto"))}
    # The two from Google describe the details of an error.
    protos |= {Path("google/rpc", name): googles / name for name in ("status.proto", "error_details.proto")}
    try:
        arguments.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InvalidInputError([FieldError("", f"cannot be made: {error.strerror}", str(arguments.out))]) from None
    files = {name.as_posix(): proto.read_bytes() for name, proto in protos.items()}
    replace_in_folder(arguments.out, Role.PROTOS, files, overwrite=arguments.overwrite)
    console.note(f"wrote {len(protos)} files under {arguments.out}, which is their import path")
    return Exit.OK
