"""How a client proves who it is, and checks who the server is."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

import grpc

from plantopt.errors import FieldError, InvalidInputError

# What may stand in a header.
_KEY = re.compile(r"[\x21-\x7e]{1,512}")


@dataclass(frozen=True, kw_only=True)
class Credentials:
    key: str | None = field(default=None, repr=False)
    key_file: str | os.PathLike[str] | None = None
    """In place of `key`. It is read for each call, so it may be replaced meanwhile."""
    tls: bool = False
    """With the system's authorities. Any of the three files turns TLS on too."""
    tls_ca: str | os.PathLike[str] | None = None
    """The authority that signed the server's certificate, in PEM."""
    tls_cert: str | os.PathLike[str] | None = None
    """For mutual TLS: this client's certificate, with `tls_key`."""
    tls_key: str | os.PathLike[str] | None = None
    allow_plaintext_key: bool = False
    """Whether the key may travel to another machine without TLS, as it does to a mesh that adds TLS itself."""

    @property
    def encrypts(self) -> bool:
        return bool(self.tls or self.tls_ca or self.tls_cert or self.tls_key)

    @property
    def has_key(self) -> bool:
        return bool(self.key or self.key_file)

    def metadata(self) -> tuple[tuple[str, str], ...]:
        if not self.has_key:
            return ()
        key = (self.key or _read(self.key_file or "").decode("utf-8-sig", errors="replace")).strip()
        if not _KEY.fullmatch(key):
            place = "" if self.key else str(self.key_file)
            raise InvalidInputError([FieldError("", "a key is one word of ASCII, and nothing else", place)])
        return (("authorization", f"Bearer {key}"),)

    def for_channel(self) -> grpc.ChannelCredentials | None:
        if bool(self.tls_cert) != bool(self.tls_key):
            raise InvalidInputError([FieldError("", "mutual TLS needs both the client's certificate and its key")])
        if not self.encrypts:
            return None
        return grpc.ssl_channel_credentials(*map(_pem, (self.tls_ca, self.tls_key, self.tls_cert)))


def _pem(path: str | os.PathLike[str] | None) -> bytes | None:
    if not path:
        return None
    if b"-----BEGIN " not in (content := _read(path)):
        raise InvalidInputError([FieldError("", "this is not a PEM file", str(path))])
    return content


def _read(path: str | os.PathLike[str]) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InvalidInputError([FieldError("", f"cannot be read: {error.strerror}", str(path))]) from None
