"""Request ids and traces."""

from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, HTTPServer

import grpc
import pytest
from opentelemetry.proto.collector.trace.v1 import trace_service_pb2, trace_service_pb2_grpc

from plantopt.api.distributed_scheduling.v1.distributed_scheduling_pb2_grpc import DistributedSchedulingServiceStub
from plantopt_service.settings import parse
from plantopt_service.telemetry.tracing import open_tracing
from tests.faults.faulty_server import SECRET, Fault, faulty_server, request_for
from tests.servers import free_port, log_lines

TRACE, PARENT = "1" * 32, "2" * 16


class Collector(trace_service_pb2_grpc.TraceServiceServicer):
    def __init__(self):
        self.spans = []

    def Export(self, request, context):
        self.spans += [
            span for source in request.resource_spans for scope in source.scope_spans for span in scope.spans
        ]
        return trace_service_pb2.ExportTraceServiceResponse()


@pytest.fixture
def collector():
    with ThreadPoolExecutor(1) as threads:
        server = grpc.server(threads)
        trace_service_pb2_grpc.add_TraceServiceServicer_to_server(collecting := Collector(), server)
        collecting.url = f"http://127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
        server.start()
        yield collecting
        server.stop(0).wait()


def test_a_call_joins_its_callers_trace_and_keeps_its_request_id(collector, tmp_path):
    flags = ("--otlp-endpoint", collector.url, "--log-level", "info")
    with (
        (tmp_path / "log").open("w") as log,
        faulty_server(*flags, log=log) as server,
        grpc.insecure_channel(server.address) as channel,
    ):
        solve = DistributedSchedulingServiceStub(channel).Solve.with_call
        headers = (("traceparent", f"00-{TRACE}-{PARENT}-01"), ("x-request-id", "order-17"))
        assert (
            dict(solve(request_for(Fault.NONE), metadata=headers)[1].trailing_metadata())["x-request-id"] == "order-17"
        )
        with pytest.raises(grpc.RpcError) as failure:
            solve(request_for(Fault.RAISES_AT_ONCE), metadata=(("x-request-id", 'a" "b'),))
    made_up = dict(failure.value.trailing_metadata())["x-request-id"]
    first, second = (line for line in log_lines(tmp_path / "log") if line["message"] == "call ended")
    assert (first["request_id"], first["trace_id"], second["request_id"]) == (
        "order-17",
        TRACE,
        made_up,
    ) and made_up.isalnum()

    spans = {span.name.rpartition("/")[2]: span for span in collector.spans if span.trace_id.hex() == TRACE}
    call = spans.pop("Solve")
    assert call.parent_span_id.hex() == PARENT and spans.keys() == {"queue", "read", "dispatch"}
    assert all(span.parent_span_id == call.span_id for span in spans.values())
    assert {row.key: row.value.string_value for row in call.attributes}["plantopt.status"] == "feasible"
    assert any(span.status.code == span.status.STATUS_CODE_ERROR for span in collector.spans)
    assert SECRET not in str(collector.spans)


def test_traces_are_off_unless_an_endpoint_is_set():
    assert not parse(["serve"], {})[1].otlp_endpoint
    assert parse(["serve"], {"OTEL_EXPORTER_OTLP_ENDPOINT": "http://localhost:1"})[1].otlp_endpoint


def send_a_span(monkeypatch, **variables):
    for name in ("http_proxy", "https_proxy"):
        monkeypatch.setenv(name, f"http://127.0.0.1:{free_port()}")
    monkeypatch.setenv("no_proxy", "elsewhere.invalid")
    tracing = open_tracing(parse(["serve"], {f"OTEL_EXPORTER_OTLP_{a}": b for a, b in variables.items()})[1])
    with tracing.span("one", {}, {}):
        pass
    tracing.close()


def test_a_collector_on_loopback_is_not_called_through_a_proxy(collector, monkeypatch):
    send_a_span(monkeypatch, ENDPOINT=collector.url)
    assert [span.name for span in collector.spans] == ["one"]


def test_traces_go_by_http_when_the_variable_says_so(monkeypatch):
    received = {}

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            received[self.path] = self.rfile.read(int(self.headers["Content-Length"]))
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Receiver) as server, ThreadPoolExecutor(1) as thread:
        server.timeout = 30
        thread.submit(server.handle_request)
        send_a_span(monkeypatch, ENDPOINT=f"http://127.0.0.1:{server.server_port}/", PROTOCOL="http/protobuf")
    (source,) = trace_service_pb2.ExportTraceServiceRequest.FromString(received["/v1/traces"]).resource_spans
    assert source.scope_spans[0].spans[0].name == "one"


def test_another_protocol_is_refused(capsys):
    with pytest.raises(SystemExit):
        parse(["serve", "--otlp-endpoint", "http://localhost:1"], {"OTEL_EXPORTER_OTLP_PROTOCOL": "http/json"})
    assert "must be grpc or http/protobuf" in capsys.readouterr().err
