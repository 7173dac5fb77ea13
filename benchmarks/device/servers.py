"""The servers that the rows call. Each starts when a row first needs it, and again if it has died."""

import os
import threading
from collections import defaultdict
from pathlib import Path

from plantopt import Client
from tests.servers import Server

# The flags of each, beside those that choose the device.
VARIANTS = {
    "default": (),
    "unbatched": ("--batching", "off"),
    "pairing": ("--batching", "on", "--max-batch", 2, "--max-batch-wait-ms", 50),
    "all on the device": ("--host-rows", 0),
    "cores alone": (),
}


class Servers:
    def __init__(self, device: str, problems: list[str], cache: Path, log: Path) -> None:
        self.device = device
        self._flags = ("--problems", ",".join(problems), "--warm-up", "off", "--cache-dir", cache)
        self._environment = {"NUMBA_CACHE_DIR": str(cache / "numba"), "OPENBLAS_NUM_THREADS": "1"}
        self._log = log
        self._running: dict[str, tuple[Server, Client]] = {}
        self._starting: defaultdict[str, threading.Lock] = defaultdict(threading.Lock)

    def __getitem__(self, variant: str) -> tuple[Server, Client]:
        with self._starting[variant]:
            if variant in self._running and self._running[variant][0].process.poll() is not None:
                self._stop(variant)
            if variant not in self._running:
                server = self._start(variant)
                self._running[variant] = server, Client(server.address)
            return self._running[variant]

    def close(self) -> None:
        for variant in list(self._running):
            self._stop(variant)

    def _start(self, variant: str) -> Server:
        device = "cpu" if variant == "cores alone" else self.device
        module = "benchmarks.device.stand_in" if device == "cpu" and variant != "cores alone" else None
        flags = ("--device", device, *self._flags, *VARIANTS[variant])
        with self._log.open("a+") as log:
            begin = log.seek(0, os.SEEK_END)
            try:
                return Server(*flags, module=module, environment=self._environment, log=log)
            except ValueError:
                log.seek(begin)
                raise RuntimeError(f"the server did not start: {log.read().strip()[-2000:]}") from None

    def _stop(self, variant: str) -> None:
        server, client = self._running.pop(variant)
        server.kill()
        client.close()
