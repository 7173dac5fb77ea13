"""A server of this process's own, on loopback, so that a call without a running service takes the same path."""

import base64
import contextlib
import importlib.util
import json
import subprocess
import sys
import threading
from collections.abc import Sequence

from plantopt.errors import NotInstalledError, ServerUnavailableError

_START_SECONDS = 120
# On a machine's first run the server may finish a compile before it exits, so that the next run finds it cached.
_EXIT_SECONDS = 20


def service_command(*arguments: str) -> list[str]:
    """The command that runs the service package. -P keeps the user's working folder off its import path."""
    if importlib.util.find_spec("plantopt_service") is None:
        raise NotInstalledError(
            "this is the thin client, which has no server: give the address of a running one (--server HOST:PORT), "
            "or install plantopt in place of plantopt-client"
        )
    return [sys.executable, "-P", "-m", "plantopt_service", *arguments]


class PrivateServer:
    """Starts at once and in the background. It exits when its stdin closes, so it cannot outlive this process."""

    def __init__(self, problems: Sequence[str] = ()) -> None:
        command = service_command("serve", "--private", f"--problems={','.join(problems) or 'all'}")
        # In a session of its own, Ctrl-C reaches only the caller, who decides what to keep.
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)
        self._port: int | None = None
        self._used = False
        self._preparing = threading.Lock()
        self._listener = threading.Thread(target=self._read_port, daemon=True)
        self._listener.start()

    def _read_port(self) -> None:
        assert self._process.stdout
        for line in self._process.stdout:
            with contextlib.suppress(ValueError, KeyError, TypeError):
                self._port = int(json.loads(line)["port"])
                return

    def address(self) -> str:
        """Waits until the server listens."""
        self._listener.join(_START_SECONDS)
        if self._port is None:
            cause = f"did not start in {_START_SECONDS} s" if self._listener.is_alive() else "exited as it started"
            raise ServerUnavailableError(f"the private server {cause}; see its messages on stderr", "UNAVAILABLE")
        self._used = True
        return f"127.0.0.1:{self._port}"

    def prepare(self, problem_name: str, request: bytes) -> None:
        """Waits until the problem's search is compiled, so that a first Solve does not spend its time on that."""
        assert self._process.stdin and self._process.stdout
        self.address()
        # If the server has died, the call that follows says so.
        with self._preparing, contextlib.suppress(OSError):
            self._used = False  # Whoever interrupts this wait does not want another at the end.
            self._process.stdin.write(b"%s %s\n" % (problem_name.encode(), base64.b64encode(request)))
            self._process.stdin.flush()
            self._process.stdout.readline()
            self._used = True

    def close(self) -> None:
        assert self._process.stdin and self._process.stdout
        with contextlib.suppress(OSError):
            self._process.stdin.close()
        try:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(_EXIT_SECONDS if self._used else 0)
        finally:
            self._process.kill()
            self._process.wait()
            self._listener.join()
            self._process.stdout.close()
