"""The server's certificate. Each new connection gets the one that is on disk then."""

import ssl
from pathlib import Path
from typing import Any

import grpc

from plantopt_service.access.reloading import Reloading
from plantopt_service.telemetry.metrics import Metrics


def server_credentials(cert: Path, key: Path, client_ca: Path | None, metrics: Metrics) -> grpc.ServerCredentials:
    def parse(files: list[bytes]) -> Any:
        _check(cert, key, client_ca)
        return grpc.ssl_server_certificate_configuration([(files[1], files[0])], files[2] if client_ca else None)

    files = Reloading("certificates", [path for path in (cert, key, client_ca) if path], parse, metrics)
    in_use = files.current()

    def if_changed() -> Any:
        nonlocal in_use
        earlier, in_use = in_use, files.current()
        return None if in_use is earlier else in_use

    return grpc.dynamic_ssl_server_credentials(in_use, if_changed, require_client_authentication=bool(client_ca))


def _check(cert: Path, key: Path, client_ca: Path | None) -> None:
    """gRPC takes any bytes and fails later. Half-way through a rotation, the key is not the certificate's."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(cert, key, password=lambda: b"")
    except ssl.SSLError:
        raise ValueError("this is not a certificate with its own key, both in PEM and without a password") from None
    try:
        if client_ca:
            context.load_verify_locations(client_ca)
    except ssl.SSLError:
        raise ValueError("the client authority's file holds no certificate in PEM") from None
