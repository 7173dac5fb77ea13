"""The server's flags. Each is also a PLANTOPT_* environment variable, which the flag overrules."""

import argparse
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from plantopt.problems import PROBLEMS


@dataclass(frozen=True)
class Settings:
    host: str
    port: int
    metrics_port: int
    problems: tuple[str, ...]
    device: str
    batching: str
    max_batch: int
    max_batch_wait_ms: float
    cores: int
    max_solves: int
    max_queued: int
    cache_dir: Path
    warm_up: str
    log_level: str
    private: bool
    # For bench alone.
    seconds: float = 1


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


def _flags(environment: Mapping[str, str]) -> list[tuple[str, Callable[[str], Any], str, str]]:
    cache = Path(environment.get("XDG_CACHE_HOME") or "~/.cache") / "plantopt"
    port = _number(int, 0, 65535)
    return [
        ("host", str, "127.0.0.1", "the address to listen on; there is no authentication, so keep it private"),
        ("port", port, "50051", "for gRPC; 0 takes a free one"),
        ("metrics-port", port, "9464", "for /metrics, /healthz and /readyz; 0 takes a free one"),
        ("problems", _problems, "all", "names with commas between; fewer problems start sooner, in less memory"),
        ("device", _one_of("auto", "cpu", "gpu"), "auto", "auto, cpu or gpu; auto takes a GPU if JAX finds one"),
        ("batching", _one_of("auto", "on", "off"), "auto", "auto, on or off; auto merges what pays on this device"),
        ("max-batch", _number(int, 0, 1024), "0", "the most callers in one device call; 0 follows the device"),
        ("max-batch-wait-ms", _number(float, 0, 1000), "0", "how long work may wait for others to join it"),
        ("cores", _number(int, 0, 1024), "0", "the CPU budget; 0 reads the cgroup quota and the affinity mask"),
        ("max-solves", _number(int, 0, 4096), "0", "Solves that run at once; 0 gives 16 for each core"),
        ("max-queued", _number(int, 0, 65536), "256", "calls of one kind that may wait for their turn"),
        ("cache-dir", lambda text: Path(text).expanduser(), str(cache), "where compiled kernels are kept"),
        ("warm-up", _one_of("on", "off"), "on", "on or off: compile common shapes before /readyz turns green"),
        ("log-level", _one_of("debug", "info", "warning", "error"), "info", "debug, info, warning or error"),
    ]


def parse(arguments: Sequence[str], environment: Mapping[str, str]) -> tuple[str, Settings]:
    parser = argparse.ArgumentParser(prog="plantopt")
    commands = parser.add_subparsers(dest="command", required=True)
    purposes = {"serve": "Run the gRPC server.", "bench": "Measure this machine's kernels and batching."}
    for name, purpose in purposes.items():
        epilog = "Each flag is also an environment variable: --metrics-port is PLANTOPT_METRICS_PORT."
        command = commands.add_parser(name, description=purpose, epilog=epilog)
        for flag, kind, default, meaning in _flags(environment):
            given = environment.get("PLANTOPT_" + flag.upper().replace("-", "_")) or default
            shown = name == "serve" or flag in ("problems", "device", "max-batch", "cores", "cache-dir")
            text = f"{meaning} (default: {default})".replace("%", "%%") if shown else argparse.SUPPRESS
            command.add_argument(f"--{flag}", type=kind, default=given, help=text)
        # The command line's own server: a free loopback port, no metrics, and it ends when its input closes.
        command.add_argument("--private", action="store_true", help=argparse.SUPPRESS)
    bench = commands.choices["bench"]
    bench.add_argument("--seconds", type=_number(float, 0.05, 60), default=1, help="for each figure (default: 1)")
    values = vars(parser.parse_args(arguments))
    if values["private"]:
        values |= {"host": "127.0.0.1", "port": 0, "warm_up": "off"}
    return values.pop("command"), Settings(**values)
