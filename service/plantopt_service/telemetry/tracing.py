"""OpenTelemetry traces. Without an endpoint, nothing of OpenTelemetry is loaded."""

import contextlib
import time
from collections.abc import Iterator, Mapping
from typing import Any

_FLUSH_SECONDS = 2


class Tracing:
    """It records nothing."""

    @contextlib.contextmanager
    def span(self, name: str, headers: Mapping[str, Any], facts: Mapping[str, Any]) -> Iterator[str]:
        """A span for a call or an attempt, under the caller's `traceparent`; it gives the trace's id, if any.

        `facts` are read at the end, and become its attributes.
        """
        yield ""

    def phase(self, name: str, began: float, ended: float) -> None:
        """A part of the current span that is over; the times are on time.monotonic()."""

    def close(self) -> None:
        pass


class OtlpTracing(Tracing):
    """The standard OTEL_* variables set the sampler, the headers and the service's name."""

    def __init__(self, endpoint: str) -> None:
        from opentelemetry.exporter.otlp.proto.grpc.trace_exporter import OTLPSpanExporter
        from opentelemetry.sdk.resources import OTELResourceDetector, Resource
        from opentelemetry.sdk.trace import TracerProvider
        from opentelemetry.sdk.trace.export import BatchSpanProcessor

        resource = Resource.create({"service.name": "plantopt"}).merge(OTELResourceDetector().detect())
        self._provider = TracerProvider(resource=resource)
        self._provider.add_span_processor(BatchSpanProcessor(OTLPSpanExporter(endpoint, timeout=_FLUSH_SECONDS)))
        self._tracer = self._provider.get_tracer("plantopt")

    @contextlib.contextmanager
    def span(self, name: str, headers: Mapping[str, Any], facts: Mapping[str, Any]) -> Iterator[str]:
        from opentelemetry import propagate, trace

        # An exception's text may quote the request.
        with self._tracer.start_as_current_span(
            name,
            propagate.extract(headers),
            trace.SpanKind.SERVER,
            record_exception=False,
            set_status_on_exception=False,
        ) as span:
            try:
                yield trace.format_trace_id(span.get_span_context().trace_id)
            finally:
                span.set_attributes({f"plantopt.{key}": value for key, value in facts.items()})
                if facts.get("code") in ("INTERNAL", "UNAVAILABLE"):
                    span.set_status(trace.StatusCode.ERROR)

    def phase(self, name: str, began: float, ended: float) -> None:
        zero = time.time() - time.monotonic()
        self._tracer.start_span(name, start_time=round(1e9 * (zero + began))).end(round(1e9 * (zero + ended)))

    def close(self) -> None:
        self._provider.shutdown()
