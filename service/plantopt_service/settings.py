"""The server's flags. Each is also a PLANTOPT_* environment variable, which the flag overrules."""

import argparse
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from plantopt.channel import is_loopback
from plantopt.problems import PROBLEMS


@dataclass(frozen=True)
class Settings:
    host: str
    port: int
    metrics_port: int
    problems: tuple[str, ...]
    max_connection_age: float
    drain_delay: float
    drain_time: float
    keys_file: Path | None
    tls_cert: Path | None
    tls_key: Path | None
    tls_client_ca: Path | None
    allow_unauthenticated: bool
    jobs: str
    data_dir: Path
    database_url: str = field(repr=False)
    max_running_jobs: int
    max_queued_jobs: int
    max_queued_jobs_mb: int
    job_retention_days: float
    max_solves: int
    max_queued: int
    max_request_mb: int
    max_held_mb: int
    max_worker_mb: int
    lane_timeout: float
    device: str
    batching: str
    max_batch: int
    max_batch_wait_ms: float
    host_rows: int
    cores: int
    cache_dir: Path
    cache_seed: Path | None
    warm_up: str
    log_level: str
    otlp_endpoint: str
    private: bool
    # Whether nobody asked for the data folder, so that a server may do without it.
    data_dir_is_default: bool
    # For bench alone.
    seconds: float = 1


class Flag(NamedTuple):
    name: str
    parse: Callable[[str], Any]
    default: str
    meaning: str

    @property
    def variable(self) -> str:
        return "PLANTOPT_" + self.name.upper().replace("-", "_")


def _one_of(*words: str) -> Callable[[str], str]:
    def parse_word(text: str) -> str:
        if text not in words:
            raise argparse.ArgumentTypeError(f"must be one of {', '.join(words)}, not {text!r}")
        return text

    return parse_word


def _problems(text: str) -> tuple[str, ...]:
    return () if text == "all" else tuple(_one_of(*PROBLEMS)(name.strip()) for name in text.split(","))


def _number(kind: type, least: float, most: float) -> Callable[[str], Any]:
    def parse_number(text: str) -> Any:
        try:
            if least <= (value := kind(text)) <= most:
                return value
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"must be a number from {least} to {most}, not {text!r}")

    return parse_number


def _path(text: str) -> Path | None:
    return Path(text).expanduser() if text else None


def _switch(text: str) -> bool:
    return _one_of("true", "false", "1", "0")(text.lower()) in ("true", "1")


def _postgres_url(text: str) -> str:
    # Never quoted: it holds a password.
    if text and not text.startswith(("postgresql://", "postgres://")):
        raise argparse.ArgumentTypeError("must start with postgresql://")
    return text


def flags(environment: Mapping[str, str]) -> dict[str, list[Flag]]:
    """By their heading in --help."""
    cache = Path(environment.get("XDG_CACHE_HOME") or "~/.cache") / "plantopt"
    data = Path(environment.get("XDG_DATA_HOME") or "~/.local/share") / "plantopt"
    port, seconds, megabytes = _number(int, 0, 65535), _number(float, 0, 86_400), _number(int, 1, 2**20)
    on_off, levels = _one_of("on", "off"), _one_of("debug", "info", "warning", "error")
    groups: dict[str, list[tuple[str, Callable[[str], Any], str, str]]] = {
        "listening": [
            ("host", lambda text: text.strip("[]"), "127.0.0.1", "the address to listen on"),
            ("port", port, "50051", "for gRPC; 0 takes a free one"),
            ("metrics-port", port, "9464", "for /metrics, /healthz and /readyz; 0 takes a free one"),
            ("problems", _problems, "all", "names with commas between; fewer problems start sooner, in less memory"),
            ("max-connection-age", seconds, "0", "seconds until a client must look for replicas again; 0 is never"),
            ("drain-delay", seconds, "0", "seconds after SIGTERM in which new calls are still taken"),
            ("drain-time", seconds, "0", "seconds after that in which running calls may end by themselves"),
        ],
        "access": [
            ("keys-file", _path, "", "bearer keys as hashes, from `plantopt keys add`"),
            ("tls-cert", _path, "", "the server's certificate chain, in PEM"),
            ("tls-key", _path, "", "its private key, in PEM"),
            ("tls-client-ca", _path, "", "only callers with a certificate from this authority may connect"),
            ("allow-unauthenticated", _switch, "false", "listen beyond loopback with no keys and no client authority"),
        ],
        "jobs": [
            ("jobs", on_off, "on", "on or off; with off, nothing is stored"),
            ("data-dir", _path, str(data), "where one server keeps its jobs, in SQLite"),
            ("database-url", _postgres_url, "", "postgresql://USER:PASSWORD@HOST/NAME, for replicas that share jobs"),
            ("max-running-jobs", _number(int, 1, 256), "2", "jobs that run at once on each replica"),
            ("max-queued-jobs", _number(int, 1, 10**6), "1000", "jobs that have not ended, on all replicas"),
            ("max-queued-jobs-mb", megabytes, "2048", "the size of their requests together"),
            (
                "job-retention-days",
                _number(float, 0, 36_500),
                "7",
                "how long a job is kept after its end; 0 is for ever",
            ),
        ],
        "limits": [
            ("max-solves", _number(int, 0, 4096), "0", "Solves that run at once; 0 gives 16 for each core"),
            ("max-queued", _number(int, 0, 65536), "256", "calls of one kind that may wait for their turn"),
            ("max-request-mb", _number(int, 1, 2047), "256", "the largest request"),
            ("max-held-mb", megabytes, "1024", "all waiting and running requests together"),
            ("max-worker-mb", megabytes, "4096", "a worker process that takes more memory is replaced"),
            ("lane-timeout", _number(float, 1, 86_400), "60", "seconds of one step after which /healthz turns red"),
        ],
        "computing": [
            ("device", _one_of("auto", "cpu", "gpu"), "auto", "auto, cpu or gpu; auto takes a GPU if JAX finds one"),
            ("batching", _one_of("auto", "on", "off"), "auto", "auto, on or off; auto merges what pays on this device"),
            ("max-batch", _number(int, 0, 1024), "0", "the most callers in one device call; 0 follows the device"),
            ("max-batch-wait-ms", _number(float, 0, 1000), "0", "how long work may wait for others to join it"),
            ("host-rows", _number(int, -1, 2**20), "-1", "with a GPU, work on so few rows stays on the CPU; -1 is 256"),
            ("cores", _number(int, 0, 1024), "0", "the CPU budget; 0 reads the cgroup quota and the affinity mask"),
            ("cache-dir", _path, str(cache), "where compiled kernels are kept"),
            ("cache-seed", _path, "", "a filled cache; what --cache-dir lacks is copied from it"),
            (
                "warm-up",
                _one_of("on", "off", "only"),
                "on",
                "on or off: compile before /readyz turns green; only: then exit",
            ),
        ],
        "watching": [
            ("log-level", levels, "info", "debug, info, warning or error"),
            ("otlp-endpoint", str, "", "a collector's URL, for traces by OTLP over gRPC"),
        ],
    }
    return {heading: [Flag(*row) for row in rows] for heading, rows in groups.items()}


_FOR_BENCH = ("problems", "device", "max-batch", "host-rows", "cores", "cache-dir")
# The command line's own server: a free loopback port, no metrics, no jobs, and it ends when its input closes.
_PRIVATE: dict[str, Any] = {
    **{"host": "127.0.0.1", "port": 0, "warm_up": "off", "jobs": "off", "drain_delay": 0, "drain_time": 0},
    **dict.fromkeys(("keys_file", "tls_cert", "tls_key", "tls_client_ca")),
}


def parse(arguments: Sequence[str], environment: Mapping[str, str]) -> tuple[str, Settings]:
    parser = argparse.ArgumentParser(prog="plantopt")
    commands = parser.add_subparsers(dest="command", required=True)
    purposes = {"serve": "Run the gRPC server.", "bench": "Measure this machine's kernels and batching."}
    epilog = "Each flag is also an environment variable: --metrics-port is PLANTOPT_METRICS_PORT."
    for name, purpose in purposes.items():
        command = commands.add_parser(name, description=purpose, epilog=epilog, allow_abbrev=False)
        for heading, members in flags(environment).items():
            group = command.add_argument_group(heading) if name == "serve" else command
            for flag in members:
                _add(group, flag, environment, shown=name == "serve" or flag.name in _FOR_BENCH)
        command.add_argument("--private", action="store_true", help=argparse.SUPPRESS)
    bench = commands.choices["bench"]
    bench.add_argument("--seconds", type=_number(float, 0.05, 60), default=1, help="for each figure (default: 1)")
    values = vars(parser.parse_args(arguments))
    values["otlp_endpoint"] = values["otlp_endpoint"] or environment.get("OTEL_EXPORTER_OTLP_ENDPOINT", "")
    named = "PLANTOPT_DATA_DIR" in environment or any(word.startswith("--data-dir") for word in arguments)
    name = values.pop("command")
    settings = Settings(**values | (_PRIVATE if values["private"] else {}), data_dir_is_default=not named)
    if name == "serve" and (fault := _fault(settings)):
        commands.choices[name].error(fault)
    return name, settings


def _add(group: Any, flag: Flag, environment: Mapping[str, str], *, shown: bool) -> None:
    text = f"{flag.meaning} (default: {flag.default or 'none'})".replace("%", "%%") if shown else argparse.SUPPRESS
    bare = {"nargs": "?", "const": True, "metavar": "true|false"} if flag.parse is _switch else {}
    default = environment.get(flag.variable) or flag.default
    group.add_argument(f"--{flag.name}", type=flag.parse, default=default, help=text, **bare)


def _fault(settings: Settings) -> str | None:
    if not (settings.data_dir and settings.cache_dir):
        return "--data-dir and --cache-dir must not be empty"
    if bool(settings.tls_cert) != bool(settings.tls_key) or (settings.tls_client_ca and not settings.tls_cert):
        return "TLS needs both --tls-cert and --tls-key"
    if settings.max_request_mb > settings.max_held_mb:
        return "--max-held-mb must be at least --max-request-mb"
    if not (
        is_loopback(settings.host) or settings.keys_file or settings.tls_client_ca or settings.allow_unauthenticated
    ):
        return (
            f"--host {settings.host} is open to other machines: give --keys-file or --tls-client-ca, "
            "or --allow-unauthenticated if anyone who reaches it may use it"
        )
    return None
