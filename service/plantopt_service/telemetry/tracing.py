"""OpenTelemetry traces. Without an endpoint, nothing of OpenTelemetry is loaded."""

import contextlib
import os
import time
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from plantopt.channel import is_loopback
from plantopt_service.settings import Settings

if TYPE_CHECKING:
    from opentelemetry.sdk.trace.export import SpanExporter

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

    def __init__(self, exporter: "SpanExporter") -> None:
        from opentelemetry.sdk.resources import OTELResourceDetector, Resource
        from opentelemetry.sdk.trace import TracerProvider
        from opentelemetry.sdk.trace.export import BatchSpanProcessor

        resource = Resource.create({"service.name": "plantopt"}).merge(OTELResourceDetector().detect())
        self._provider = TracerProvider(resource=resource)
        self._provider.add_span_processor(BatchSpanProcessor(exporter))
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


def open_tracing(settings: Settings) -> Tracing:
    if not (url := settings.otlp_endpoint):
        return Tracing()
    host = urlsplit(url if "//" in url else f"//{url}").hostname or ""
    if is_loopback(host):
        # A proxy cannot reach a collector on this machine. Both exporters read this variable.
        others = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
        os.environ["no_proxy"] = f"{others},{host}" if others else host
    if settings.otlp_protocol == "grpc":
        from opentelemetry.exporter.otlp.proto.grpc import trace_exporter as over_grpc

        return OtlpTracing(over_grpc.OTLPSpanExporter(url, timeout=_FLUSH_SECONDS))
    from opentelemetry.exporter.otlp.proto.http import trace_exporter as over_http

    return OtlpTracing(over_http.OTLPSpanExporter(url, timeout=_FLUSH_SECONDS))
