"""The client that the flags ask for."""

import argparse
import os
from collections.abc import Sequence

from plantopt.client.blocking import Client
from plantopt.client.credentials import Credentials


def client_for(arguments: argparse.Namespace, problems: Sequence[str] = ()) -> Client:
    credentials = Credentials(
        # Never a flag: other users of the machine can read those.
        key=None if arguments.key_file else os.environ.get("PLANTOPT_KEY"),
        key_file=arguments.key_file,
        tls=arguments.tls,
        tls_ca=arguments.tls_ca,
        tls_cert=arguments.tls_cert,
        tls_key=arguments.tls_key,
        allow_plaintext_key=arguments.allow_plaintext_key,
    )
    return Client(arguments.server, credentials=credentials, problems=problems)
