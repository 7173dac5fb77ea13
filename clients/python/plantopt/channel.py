"""Settings that a client and the server must agree on."""

import ipaddress

MAX_MESSAGE_BYTES = 512 * 1024 * 1024
KEEPALIVE_MILLISECONDS = 30_000
# Time limits, in seconds.
DEFAULT_TIME_LIMIT, MAX_TIME_LIMIT = 10.0, 86_400

# Pings keep proxies from dropping a long, silent Solve; the server allows them at this rate.
CHANNEL_OPTIONS: tuple[tuple[str, int], ...] = (
    ("grpc.max_send_message_length", MAX_MESSAGE_BYTES),
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
    ("grpc.keepalive_time_ms", KEEPALIVE_MILLISECONDS),
    ("grpc.http2.max_pings_without_data", 0),
)
# For a channel to this machine. gRPC would otherwise send it to the proxy that the environment names.
NO_PROXY = ("grpc.enable_http_proxy", 0)


def is_loopback(host: str) -> bool:
    """Judges by the spelling alone, because a name that resolves to loopback now may not do so later."""
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"
