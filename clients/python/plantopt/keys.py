"""The keys file. Each line is a tenant and the digest of one key; `#` starts a remark."""

import hashlib
import re
import secrets

# Whose the calls and jobs are on a server without authentication.
DEFAULT_TENANT = "default"
TENANT = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.@-]{0,62}")
_DIGEST = re.compile(r"sha256:[0-9a-f]{64}")


def new_key() -> str:
    return f"plantopt_{secrets.token_urlsafe(32)}"


def digest_of(key: str) -> str:
    """A key is 256 random bits, so a salt or a slow hash would add nothing."""
    return f"sha256:{hashlib.sha256(key.encode()).hexdigest()}"


def parse_keys(content: bytes) -> dict[str, str]:
    """Tenants by digest. An error quotes nothing, because the line may hold a key by mistake."""
    tenants: dict[str, str] = {}
    for number, line in enumerate(content.decode("utf-8-sig", errors="replace").splitlines(), 1):
        match line.partition("#")[0].split():
            case []:
                continue
            case [tenant, digest] if TENANT.fullmatch(tenant) and _DIGEST.fullmatch(digest):
                if tenants.setdefault(digest, tenant) != tenant:
                    raise ValueError(f"line {number} gives an earlier line's key to another tenant")
            case _:
                raise ValueError(f"line {number} is not 'TENANT sha256:DIGEST', as `plantopt keys add` writes it")
    return tenants
