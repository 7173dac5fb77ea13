"""The Prometheus metrics. Every label comes from a fixed set, never from a request."""

from collections.abc import Iterable
from itertools import product

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, disable_created_metrics

from plantopt.api.common.v1.common_pb2 import Status
from plantopt_kernels.runtime.events import DeviceCall, Events
from plantopt_kernels.runtime.workers import LOSSES

_SECONDS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300)
_LATENESS = (0, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10)
_GAPS = (0, 0.001, 0.01, 0.02, 0.05, 0.1, 0.25, 0.5, 1)
_CODES = ("OK", "CANCELLED", "INVALID_ARGUMENT", "UNAUTHENTICATED", "RESOURCE_EXHAUSTED", "UNAVAILABLE", "INTERNAL")


def _start(counter: Counter, *label_values: Iterable[str]) -> None:
    """Prometheus's `increase` sees nothing in a series that is born at 1, so each one starts at 0."""
    for labels in product(*label_values):
        counter.labels(*labels)


class Metrics(Events):
    def __init__(self) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        rpc, work = ("problem", "rpc"), ("problem", "work")
        self.requests = self._counter("requests", "Calls that have ended.", *rpc, "code")
        self.request_seconds = self._histogram("request_seconds", "From a call's arrival to its end.", rpc)
        self.request_queue_seconds = self._histogram("request_queue_seconds", "Waiting to be admitted.", rpc)
        self.instance_cache = self._counter("instance_cache_lookups", "Instances looked up.", "problem", "result")
        self.solves = self._counter("solves", "Solves and jobs that gave an answer.", "problem", "status")
        self.lateness = self._histogram(
            "solve_lateness_seconds", "How long after its limit a Solve replied; 0 if on time.", ("problem",), _LATENESS
        )
        self.gap = self._histogram("solve_gap_ratio", "An answer's gap to its bound.", ("problem",), _GAPS)
        self.device = self._gauge("device_info", "The device in use.", "device", "batching")
        self.cores = self._gauge("cpu_budget_cores", "Cores that all work shares.")
        self.stale_files = self._gauge("access_files_stale", "1 while the files on disk cannot be used.", "files")
        self.jobs = self._gauge("jobs", "Jobs that have not ended, on all replicas.", "state")
        self.job_wait = self._gauge("job_oldest_queued_seconds", "The age of the oldest job that has not begun.")
        self.jobs_ended = self._counter("jobs_ended", "Jobs that this server ended.", "problem", "state")
        self.jobs_resumed = self._counter("jobs_resumed", "Jobs that went on here after a crash or a drain.", "after")
        self.jobs_unreadable = self._counter("jobs_unreadable", "Times that a job was left to a newer server.")
        self.database_faults = self._counter("job_database_faults", "Failed uses of the job database.", "reason")
        self.database_down = self._gauge("job_database_down", "1 while jobs are on and their database is not.")
        self._calls = self._counter("device_calls", "Calls of the device.", *work)
        self._queue = self._histogram("device_queue_seconds", "A piece of work's wait for a lane.", work)
        self._compute = self._histogram("device_compute_seconds", "The length of a device call.", work)
        self._batch = self._histogram("batch_callers", "Callers in a device call.", work, (1, 2, 4, 8, 16, 32, 64))
        self._padding = self._histogram(
            "batch_padding_ratio", "The share of a device call that is padding.", work, (0.1, 0.25, 0.5, 0.75, 0.9)
        )
        self._evaluations = self._counter("evaluations", "Plans scored.", *work)
        self._compiles = self._counter("compiles", "Kernels compiled or loaded from disk.", "problem", "compiler")
        self._compile_seconds = self._counter("compile_seconds", "Time spent on that.", "problem", "compiler")
        self._failed_compiles = self._counter("compile_failures", "Compiles that failed.", "problem", "compiler")
        self._false_bounds = self._counter("bounds_disproved", "Bounds or proofs that a plan disproved.", "problem")
        self._gpu_seconds = self._counter("gpu_busy_seconds", "Time in calls of the GPU.", *work)
        self._out_of_memory = self._counter("device_out_of_memory", "Device calls that were halved.", "problem")
        self._lost_workers = self._counter("workers_replaced", "Worker processes that were replaced.", "reason")
        _start(self._lost_workers, LOSSES)
        _start(self.jobs_resumed, ("crash", "drain"))
        _start(self.database_faults, ("down", "full"))

    def serving(self, problem: str, rpcs: Iterable[str]) -> None:
        """Starts a problem's counters at 0."""
        _start(self.requests, [problem], rpcs, _CODES)
        _start(self.instance_cache, [problem], ("hit", "miss"))
        _start(self.solves, [problem], (name.removeprefix("STATUS_").lower() for name in Status.keys()))  # noqa: SIM118
        _start(self.jobs_ended, [problem], ("finished", "stopped", "failed"))
        _start(self._evaluations, [problem], ("score", "search", "local_search"))
        for counter in (self._calls, self._gpu_seconds):
            _start(counter, [problem], ("score", "search"))
        for counter in (self._compiles, self._compile_seconds, self._failed_compiles):
            _start(counter, [problem], ("jax", "numba"))
        self._out_of_memory.labels(problem)
        self._false_bounds.labels(problem)
        self.lateness.labels(problem)

    def serving_jobs(self, rpcs: Iterable[str]) -> None:
        _start(self.requests, ["jobs"], rpcs, (*_CODES, "NOT_FOUND", "ALREADY_EXISTS", "FAILED_PRECONDITION"))

    def device_called(self, call: DeviceCall) -> None:
        labels = (call.problem, call.work)
        self._calls.labels(*labels).inc()
        queue = self._queue.labels(*labels)
        for seconds in call.queue_seconds:
            queue.observe(seconds)
        self._compute.labels(*labels).observe(call.compute_seconds)
        if call.device == "gpu":
            self._gpu_seconds.labels(*labels).inc(call.compute_seconds)
        self._batch.labels(*labels).observe(call.caller_count)
        self._padding.labels(*labels).observe(call.padding_share)
        self._evaluations.labels(*labels).inc(call.evaluation_count)

    def device_out_of_memory(self, problem: str) -> None:
        self._out_of_memory.labels(problem).inc()

    def compiled(self, problem: str, compiler: str, seconds: float) -> None:
        self._compiles.labels(problem, compiler).inc()
        self._compile_seconds.labels(problem, compiler).inc(seconds)

    def compile_failed(self, problem: str, compiler: str) -> None:
        self._failed_compiles.labels(problem, compiler).inc()

    def bound_disproved(self, problem: str) -> None:
        self._false_bounds.labels(problem).inc()

    def searched_on_cpu(self, problem: str, evaluation_count: int) -> None:
        self._evaluations.labels(problem, "local_search").inc(evaluation_count)

    def worker_lost(self, reason: str) -> None:
        self._lost_workers.labels(reason).inc()

    def _counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(f"plantopt_{name}", meaning, labels, registry=self.registry)

    def _gauge(self, name: str, meaning: str, *labels: str) -> Gauge:
        return Gauge(f"plantopt_{name}", meaning, labels, registry=self.registry)

    def _histogram(
        self, name: str, meaning: str, labels: tuple[str, ...], buckets: tuple[float, ...] = _SECONDS
    ) -> Histogram:
        return Histogram(f"plantopt_{name}", meaning, labels, buckets=buckets, registry=self.registry)
