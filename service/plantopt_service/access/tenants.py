"""Says whose a call is, before its message is read."""

from collections.abc import AsyncIterator, Iterable, Mapping
from pathlib import Path
from typing import Any

from grpc_reflection.v1alpha import reflection

from plantopt.keys import DEFAULT_TENANT, digest_of, parse_keys
from plantopt_service.access.reloading import Reloading
from plantopt_service.errors import failure_of
from plantopt_service.refusals import Unauthenticated
from plantopt_service.telemetry.metrics import Metrics


class Tenants:
    """With a keys file, a key's tenant; else with mutual TLS, the certificate's name; else one for all."""

    def __init__(self, keys_file: Path | None, by_certificate: bool, metrics: Metrics) -> None:
        self._keys = keys_file and Reloading("keys", [keys_file], lambda files: parse_keys(files[0]), metrics)
        self._by_certificate = by_certificate
        self.are_several = bool(keys_file or by_certificate)

    def of(self, context: Any, metadata: Mapping[str, Any]) -> str:
        # The port has checked the certificate already, but the backlog's local socket has no TLS.
        if self._by_certificate and not context.peer_identities():
            raise Unauthenticated("this server needs a client certificate that has a name")
        if self._keys:
            scheme, _, key = metadata.get("authorization", "").partition(" ")
            if scheme.lower() != "bearer" or not key.strip():
                raise Unauthenticated("this server needs a key, as the metadata 'authorization: Bearer KEY'")
            # A look-up's timing can give away part of a digest at most, and that does not lead to a key.
            if (tenant := self._keys.current().get(digest_of(key.strip()))) is None:
                raise Unauthenticated("the key is not known here; it may have been revoked")
            return tenant
        if self._by_certificate:
            facts = context.auth_context()
            for name in (*facts.get("x509_common_name", ()), *facts.get("x509_subject_alternative_name", ())):
                return str(name.decode(errors="backslashreplace"))
            raise Unauthenticated("the client's certificate has no name")
        return DEFAULT_TENANT


class GuardedReflection(reflection.aio.ReflectionServicer):
    def __init__(self, services: Iterable[str], tenants: Tenants) -> None:
        super().__init__(services)
        self._tenants = tenants

    async def ServerReflectionInfo(self, request_iterator: Any, context: Any) -> AsyncIterator[Any]:  # type: ignore[override]
        try:
            self._tenants.of(context, dict(context.invocation_metadata()))
        except Unauthenticated as refusal:
            await context.abort(*failure_of(refusal))
        async for reply in super().ServerReflectionInfo(request_iterator, context):  # type: ignore[attr-defined]
            yield reply
