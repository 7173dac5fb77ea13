"""Sends each request, and measures what it does to the server."""

import contextlib
import tempfile
import threading
import time
from dataclasses import dataclass, field

import grpc

from benchmarks.harness import header, row
from benchmarks.limits.bystander import MEMORY_CAP_MB, Bystander, megabytes, process_tree, total
from tests.servers import Server, wait_until

FREE_SECONDS = 1
# The most that each kind of figure may be.
TARGETS = {
    "health, s": 0.5,
    "small Solve late, s": 0.25,
    "CPU busy afterwards, s": FREE_SECONDS,
    "CPU busy with a compile, s": FREE_SECONDS,
    "memory, MB": MEMORY_CAP_MB,
    "refusal, s": 1,
    "refusal, MB": 300,
}

_CANCEL_AFTER_SECONDS = 0.7
# The CPU counts as free from the start of a window in which the server uses less than this share of a core.
_WINDOW_SECONDS, _IDLE_SHARE = 0.1, 0.35
# A server that is still busy after this long, or this large at rest, would spoil the next rows, so it is replaced.
_MOST_BUSY_SECONDS, _MOST_RESTING_MB = 4, 1500
_REFUSALS = ("INVALID_ARGUMENT", "RESOURCE_EXHAUSTED")
_NOT_READ, _FAILED = "not read in time", "FAILED to build or send"


@dataclass
class Figures:
    request_megabytes: float = 0
    outcome: str = ""
    seconds: float = 0
    health_seconds: float = 0
    lateness: float = 0
    peak_megabytes: float = 0
    added_megabytes: float = 0
    # By "reply" or "cancel": the seconds until the CPU was free.
    free_seconds: dict = field(default_factory=dict)
    # Whether the CPU stayed busy although the call held nothing. A compile runs to its end, for later callers.
    left_a_compile: bool = False

    @property
    def is_refused(self):
        return self.outcome.startswith(_REFUSALS)

    @property
    def judged(self):
        """The figures that have a target, by their kind."""
        busy = "CPU busy with a compile, s" if self.left_a_compile else "CPU busy afterwards, s"
        figures = {
            "health, s": self.health_seconds,
            "small Solve late, s": self.lateness,
            busy: max(self.free_seconds.values(), default=0),
            "memory, MB": self.peak_megabytes,
        }
        if self.is_refused:
            figures |= {"refusal, s": self.seconds, "refusal, MB": self.added_megabytes}
        return figures


class Rig:
    """A server with default limits, a channel to it, and a bystander."""

    def __init__(self):
        with contextlib.ExitStack() as stack:
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            self.server = Server("--warm-up", "off", "--data-dir", folder)
            stack.callback(self.server.kill)
            self.channel = stack.enter_context(self.server.channel())
            self.bystander = stack.enter_context(contextlib.closing(Bystander(self.server)))
            self.close = stack.pop_all().close
        self.is_spoiled = False
        self._seconds_until_free(time.monotonic(), 60)

    def send(self, case, requests, cancel_after, figures):
        """Adds to the figures. A call that has not ended in time is cancelled."""
        path = f"/{case.rpc.containing_service.full_name}/{case.rpc.name}"
        with self._silent_calls(path, case.silent_calls), self.bystander.watching() as observed:
            results = [self._call(path, case, data, cancel_after) for data in requests]
            ended = time.monotonic()
        free_seconds, holds_nothing = self._seconds_until_free(ended, _MOST_BUSY_SECONDS)
        # Of several, the worst is shown.
        figures.outcome, figures.seconds = max(results, key=lambda each: (not each[0].startswith(_REFUSALS), each[1]))
        figures.health_seconds = max(figures.health_seconds, observed.health_seconds)
        figures.lateness = max(figures.lateness, observed.lateness)
        figures.peak_megabytes = max(figures.peak_megabytes, observed.peak_megabytes)
        figures.added_megabytes = max(figures.added_megabytes, observed.peak_megabytes - observed.first_megabytes)
        figures.left_a_compile |= holds_nothing
        ending = "cancel" if figures.outcome == "cancelled" else "reply"
        figures.free_seconds[ending] = max(figures.free_seconds.get(ending, 0), free_seconds)
        self.is_spoiled = (
            self.server.process.poll() is not None
            or free_seconds > _MOST_BUSY_SECONDS
            or megabytes(process_tree(self.server.process.pid)) > _MOST_RESTING_MB
        )

    def _call(self, path, case, data, cancel_after):
        # Any reply can be read as a stream. gRPC compresses before it returns, which is not the server's time.
        call = self.channel.unary_stream(path)(data, compression=case.compression)
        began, timer = time.monotonic(), threading.Timer(cancel_after, call.cancel)
        timer.start()
        try:
            outcome = f"{max(map(len, call)) / 2**20:,.1f} MB reply"
        except grpc.RpcError as failure:
            outcome = f"{failure.code().name} {failure.details()[:70]}".replace("|", "/")
            if failure.code() == grpc.StatusCode.CANCELLED:
                outcome = "cancelled"
            elif "before the request had been read" in failure.details():
                outcome = _NOT_READ
        timer.cancel()
        return outcome, time.monotonic() - began

    @contextlib.contextmanager
    def _silent_calls(self, path, count):
        done = threading.Event()
        calls = [self.channel.stream_unary(path).future(iter(done.wait, True)) for _ in range(count)]
        try:
            wait_until(lambda: not count or self.server.metric("plantopt_requests_uploading") == count)
            yield
        finally:
            for call in calls:
                call.cancel()
            done.set()

    def _seconds_until_free(self, since, most_seconds):
        """And whether it was busy past the target with no call, step or worker running."""
        processes, holds_nothing = process_tree(self.server.process.pid), None
        while True:
            began, before = time.monotonic(), _cpu_seconds(processes)
            time.sleep(_WINDOW_SECONDS)
            if _cpu_seconds(processes) - before < _IDLE_SHARE * _WINDOW_SECONDS or began - since > most_seconds:
                return began - since, bool(holds_nothing)
            if holds_nothing is None and time.monotonic() - since > FREE_SECONDS:
                busy = ("plantopt_requests_running", "plantopt_requests_held_bytes", "plantopt_lane_task_seconds")
                holds_nothing = not any(map(self.server.metric, busy))
                holds_nothing &= not self.server.metric("plantopt_workers", state="busy")


def _cpu_seconds(processes):
    return total(processes, lambda process: sum(process.cpu_times()[:2]))


def print_table(cases, time_limit, cut_off):
    """Returns the labels of the rows that missed a target."""
    print("\n### The costliest requests, and one past each limit\n")
    header(
        *("Call", "MB sent", "Outcome", "Seconds", "Worst health, s", "Small Solve late, s", "Free after reply, s"),
        *("Free after cancel, s", "Peak MB", "Added MB", "Missed"),
    )
    missed, measured = [], {}
    try:
        with contextlib.closing(_measure_all(cases, time_limit, cut_off)) as results:
            for case, figures in results:
                measured[case.label] = figures
                misses = ", ".join(_misses(case, figures))
                _print_row(case, figures, misses)
                if misses:
                    missed.append(f"{case.label} ({misses})")
    finally:
        _print_worst(measured)
    return missed


def _measure_all(cases, time_limit, cut_off):
    """Each case with its figures. After a row that failed or spoiled the server, the next gets a new one."""
    rig = None
    try:
        for case in cases:
            try:
                rig = rig or Rig()
                figures = _measure(rig, case, time_limit, cut_off)
            except Exception as error:
                figures = Figures(outcome=f"{_FAILED}: {error!r:.80}".replace("|", "/"))
            yield case, figures
            if rig and (rig.is_spoiled or figures.outcome.startswith(_FAILED)):
                rig.close()
                rig = None
    finally:
        if rig:
            rig.close()


def _print_row(case, figures, misses):
    rounded = {ending: round(seconds, 1) for ending, seconds in figures.free_seconds.items()}
    row(
        *(case.label, round(figures.request_megabytes, 1), figures.outcome, round(figures.seconds, 2)),
        *(round(figures.health_seconds, 2), round(figures.lateness, 2)),
        *(rounded.get("reply", ""), rounded.get("cancel", "")),
        *(round(figures.peak_megabytes), round(figures.added_megabytes), misses),
    )


def _print_worst(measured):
    print(f"\n### The worst figure of each kind, in {len(measured)} rows\n")
    header("Figure", "Target", "Rows over it", "Worst", "Call")
    for kind, target in TARGETS.items():
        values = {label: figures.judged[kind] for label, figures in measured.items() if kind in figures.judged}
        if values:
            worst = max(values, key=values.get)
            row(kind, target, sum(value > target for value in values.values()), round(values[worst], 2), worst)


def _measure(rig, case, time_limit, cut_off):
    built = case.build()
    if hasattr(built, "options"):
        built.options.time_limit.FromMilliseconds(round(1000 * time_limit))
    requests = built if isinstance(built, list) else [built if isinstance(built, bytes) else built.SerializeToString()]
    figures = Figures(max(map(len, requests)) / 2**20)
    # The cancel comes first, while the instance is not yet in the server's cache.
    if case.is_legal:
        rig.send(case, requests, _CANCEL_AFTER_SECONDS + figures.request_megabytes / 200, figures)
    if figures.outcome in ("", "cancelled") and rig.server.process.poll() is None:
        rig.send(case, requests, cut_off, figures)
    if figures.outcome == _NOT_READ:
        # Only a whole reading shows its memory.
        built.options.validate_only = True
        rig.send(case, [built.SerializeToString()], 5 * cut_off, figures)
        figures.outcome = f"{_NOT_READ}; validate_only: {figures.outcome}"
    return figures


def _misses(case, figures):
    is_as_expected = figures.outcome.endswith(("MB reply", "cancelled")) if case.is_legal else figures.is_refused
    over_target = [kind for kind, value in figures.judged.items() if value > TARGETS[kind]]
    return over_target if is_as_expected else ["outcome", *over_target]
