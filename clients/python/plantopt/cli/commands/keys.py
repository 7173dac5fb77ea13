"""`plantopt keys add`: a new key, of which the server's file gets only the hash."""

import argparse
from datetime import date

from plantopt.cli import console
from plantopt.cli.console import Exit
from plantopt.errors import FieldError, InvalidInputError
from plantopt.keys import TENANT, digest_of, new_key, parse_keys


def run(arguments: argparse.Namespace) -> Exit:
    tenant, path, key = arguments.tenant, arguments.keys_file, new_key()
    if not TENANT.fullmatch(tenant):
        rule = "must be up to 63 letters, digits and _.@-, and start with a letter or digit"
        raise InvalidInputError([FieldError("", rule, "TENANT")])
    try:
        with path.open("a+b") as file:
            file.seek(0)
            parse_keys(earlier := file.read())
            line_end = "\n" if earlier and not earlier.endswith(b"\n") else ""
            file.write(f"{line_end}{tenant} {digest_of(key)}  # added {date.today()}\n".encode())
    except (OSError, ValueError) as error:
        raise InvalidInputError([FieldError("", getattr(error, "strerror", str(error)), str(path))]) from None
    console.show(key)
    console.note(f"added its hash to {path}; the key itself is not kept, so store it now")
    return Exit.OK
