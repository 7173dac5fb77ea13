"""`plantopt protos`: the contract, for a code generator in any language."""

import argparse
from pathlib import Path

from google.rpc import status_pb2

import plantopt
from plantopt.cli import console
from plantopt.cli.console import Exit
from plantopt.errors import FieldError, InvalidInputError
from plantopt.tables import write_whole


def run(arguments: argparse.Namespace) -> Exit:
    # The two from Google describe the details of an error.
    ours, googles = Path(plantopt.__file__).parent, Path(status_pb2.__file__).parent
    protos = {proto.relative_to(ours.parent): proto for proto in sorted((ours / "api").rglob("*.proto"))}
    protos |= {Path("google/rpc", name): googles / name for name in ("status.proto", "error_details.proto")}
    for name, proto in protos.items():
        path = arguments.out / name
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InvalidInputError([FieldError("", f"cannot be made: {error.strerror}", str(path.parent))]) from None
        write_whole(path, proto.read_bytes())
    console.note(f"wrote {len(protos)} files under {arguments.out}, which is their import path")
    return Exit.OK
