"""The metrics that are read off the server at each scrape."""

from collections.abc import Callable, Iterator

from prometheus_client.metrics_core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from plantopt_service.handlers.call import ServerState


class StateCollector(Collector):
    def __init__(self, shared: ServerState, is_ready: Callable[[], bool]) -> None:
        self._shared, self._is_ready = shared, is_ready

    def collect(self) -> Iterator[Metric]:
        shared, resources = self._shared, self._shared.resources
        yield GaugeMetricFamily("plantopt_ready", "1 while /readyz is green.", self._is_ready())
        running = GaugeMetricFamily("plantopt_requests_running", "Calls that have been admitted.", labels=["queue"])
        queued = GaugeMetricFamily("plantopt_requests_queued", "Calls that wait to be admitted.", labels=["queue"])
        for name, queue in shared.queues.items():
            running.add_metric([name], queue.running.total)
            queued.add_metric([name], queue.queued.total)
        yield from (running, queued)
        yield GaugeMetricFamily(
            "plantopt_requests_uploading", "Calls whose message has not arrived.", len(shared.uploads)
        )
        yield GaugeMetricFamily("plantopt_requests_held_bytes", "Requests in memory.", shared.request_bytes.total)
        yield CounterMetricFamily("plantopt_lane_busy_seconds", "Time at work, all lanes.", resources.cpu.busy_seconds)
        yield GaugeMetricFamily(
            "plantopt_lane_task_seconds", "The oldest running step.", resources.longest_task_seconds
        )
        workers = GaugeMetricFamily("plantopt_workers", "Worker processes.", labels=["state"])
        workers.add_metric(["busy"], resources.workers.busy_count)
        workers.add_metric(["idle"], resources.workers.idle_count)
        yield workers
