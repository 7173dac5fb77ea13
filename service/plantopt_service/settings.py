"""The server's flags. Each is also a PLANTOPT_* environment variable, which the flag overrules."""

# `_flag` makes a dataclass field, not a shared default.
# ruff: noqa: RUF009

import argparse
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, NamedTuple

from plantopt.channel import is_loopback
from plantopt.problems import PROBLEMS

Parser = Callable[[str], object]


class Flag(NamedTuple):
    name: str
    parse: Parser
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


def _number(kind: Callable[[str], float], least: float, most: float) -> Parser:
    def parse_number(text: str) -> float:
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


def _flag(parse: Parser, default: str, meaning: str, heading: str = "") -> Any:
    """`heading` begins a group in --help."""
    return field(metadata={"flag": (parse, default, meaning), "heading": heading})


_PORT, _SECONDS, _MEGABYTES = _number(int, 0, 65535), _number(float, 0, 86_400), _number(int, 1, 2**20)


# It has no repr, because the database's URL holds a password.
@dataclass(frozen=True, repr=False)
class Settings:
    host: str = _flag(lambda text: text.strip("[]"), "127.0.0.1", "the address to listen on", "listening")
    port: int = _flag(_PORT, "50051", "for gRPC; 0 takes a free one")
    metrics_port: int = _flag(_PORT, "9464", "for /metrics, /healthz and /readyz; 0 takes a free one")
    problems: tuple[str, ...] = _flag(
        _problems, "all", "names with commas between; fewer problems start sooner, in less memory"
    )
    max_connection_age: float = _flag(_SECONDS, "0", "seconds until a client must look for replicas again; 0 is never")
    drain_delay: float = _flag(_SECONDS, "0", "seconds after SIGTERM in which new calls are still taken")
    drain_time: float = _flag(_SECONDS, "0", "seconds after that in which running calls may end by themselves")

    keys_file: Path | None = _flag(_path, "", "bearer keys as hashes, from `plantopt keys add`", "access")
    tls_cert: Path | None = _flag(_path, "", "the server's certificate chain, in PEM")
    tls_key: Path | None = _flag(_path, "", "its private key, in PEM")
    tls_client_ca: Path | None = _flag(_path, "", "only callers with a certificate from this authority may connect")
    allow_unauthenticated: bool = _flag(_switch, "false", "listen beyond loopback with no keys and no client authority")

    jobs: str = _flag(_one_of("on", "off"), "on", "on or off; with off, nothing is stored", "jobs")
    data_dir: Path = _flag(_path, "{data}/plantopt", "where one server keeps its jobs, in SQLite")
    database_url: str = _flag(_postgres_url, "", "postgresql://USER:PASSWORD@HOST/NAME, for replicas that share jobs")
    max_running_jobs: int = _flag(_number(int, 1, 256), "2", "jobs that run at once on each replica")
    max_queued_jobs: int = _flag(_number(int, 1, 10**6), "1000", "jobs that have not ended, on all replicas")
    max_queued_jobs_mb: int = _flag(_MEGABYTES, "2048", "the size of their requests together")
    job_retention_days: float = _flag(
        _number(float, 0, 36_500), "7", "how long a job is kept after its end; 0 is for ever"
    )

    max_solves: int = _flag(_number(int, 0, 4096), "0", "Solves that run at once; 0 gives 16 for each core", "limits")
    max_queued: int = _flag(_number(int, 0, 65536), "256", "calls of one kind that may wait for their turn")
    max_request_mb: int = _flag(_number(int, 1, 2047), "256", "the largest request")
    max_held_mb: int = _flag(_MEGABYTES, "1024", "the memory of all waiting and running requests together")
    max_worker_mb: int = _flag(_MEGABYTES, "4096", "a worker process that takes more memory is replaced")
    memory_mb: int = _flag(_number(int, 0, 2**30), "0", "the server and its workers together; 0 reads the cgroup limit")
    lane_timeout: float = _flag(_number(float, 1, 86_400), "60", "seconds of one step after which /healthz turns red")

    device: str = _flag(
        _one_of("auto", "cpu", "gpu"), "auto", "auto, cpu or gpu; auto takes a GPU if JAX finds one", "computing"
    )
    batching: str = _flag(_one_of("auto", "on", "off"), "auto", "auto, on or off; auto merges what pays on this device")
    max_batch: int = _flag(_number(int, 0, 1024), "0", "the most callers in one device call; 0 follows the device")
    max_batch_wait_ms: float = _flag(_number(float, 0, 1000), "0", "how long work may wait for others to join it")
    host_rows: int = _flag(_number(int, -1, 2**20), "-1", "with a GPU, work on so few rows stays on the CPU; -1 is 256")
    cores: int = _flag(_number(int, 0, 1024), "0", "the CPU budget; 0 reads the cgroup quota and the affinity mask")
    cache_dir: Path = _flag(_path, "{cache}/plantopt", "where compiled kernels are kept")
    cache_seed: Path | None = _flag(_path, "", "a filled cache; what --cache-dir lacks is copied from it")
    warm_up: str = _flag(
        _one_of("on", "off", "only"), "on", "on or off: compile before /readyz turns green; only: then exit"
    )

    log_level: str = _flag(
        _one_of("debug", "info", "warning", "error"), "info", "debug, info, warning or error", "monitoring"
    )
    otlp_endpoint: str = _flag(str, "", "a collector's URL, for traces by OTLP")

    otlp_protocol: str = "grpc"
    private: bool = False
    # Whether nobody asked for the data folder, so that a server may do without it.
    data_dir_is_default: bool = True
    # For bench alone.
    seconds: float = 1


def flags(environment: Mapping[str, str]) -> dict[str, list[Flag]]:
    """By their heading in --help."""
    cache, data = environment.get("XDG_CACHE_HOME") or "~/.cache", environment.get("XDG_DATA_HOME") or "~/.local/share"
    groups: dict[str, list[Flag]] = {}
    heading = ""
    for setting in (each for each in fields(Settings) if each.metadata):
        heading, (parse, default, meaning) = setting.metadata["heading"] or heading, setting.metadata["flag"]
        flag = Flag(setting.name.replace("_", "-"), parse, default.format(cache=cache, data=data), meaning)
        groups.setdefault(heading, []).append(flag)
    return groups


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
    values |= _trace_target(values["otlp_endpoint"], environment)
    named = "PLANTOPT_DATA_DIR" in environment or any(word.startswith("--data-dir") for word in arguments)
    name = values.pop("command")
    settings = Settings(**values | (_PRIVATE if values["private"] else {}), data_dir_is_default=not named)
    if name == "serve" and (fault := _fault(settings)):
        commands.choices[name].error(fault)
    return name, settings


def _trace_target(endpoint: str, environment: Mapping[str, str]) -> dict[str, str]:
    """As OpenTelemetry specifies it: a TRACES variable overrules the general one, and its URL is used as it stands."""
    protocol = environment.get("OTEL_EXPORTER_OTLP_TRACES_PROTOCOL") or environment.get("OTEL_EXPORTER_OTLP_PROTOCOL")
    url = endpoint or environment.get("OTEL_EXPORTER_OTLP_ENDPOINT", "")
    if url and protocol == "http/protobuf":
        url = url.rstrip("/").removesuffix("/v1/traces") + "/v1/traces"
    if not endpoint:
        url = environment.get("OTEL_EXPORTER_OTLP_TRACES_ENDPOINT") or url
    return {"otlp_endpoint": url, "otlp_protocol": protocol or "grpc"}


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
    if settings.otlp_endpoint and not settings.private and settings.otlp_protocol not in ("grpc", "http/protobuf"):
        return f"OTEL_EXPORTER_OTLP_PROTOCOL must be grpc or http/protobuf, not {settings.otlp_protocol!r}"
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
