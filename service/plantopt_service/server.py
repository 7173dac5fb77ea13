"""Starts the gRPC server, the jobs and the probes, and stops them in order."""

import asyncio
import contextlib
import gc
import json
import logging
import signal
import sys
import threading
import time
from collections.abc import AsyncIterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import grpc
import uvloop
from grpc_health.v1 import health, health_pb2
from grpc_reflection.v1alpha import reflection

from plantopt.channel import KEEPALIVE_MILLISECONDS, MAX_MESSAGE_BYTES, MAX_TIME_LIMIT
from plantopt_kernels.device.batcher import Batching
from plantopt_kernels.device.hardware import NoSuchDevice, open_hardware
from plantopt_kernels.problem import Problem
from plantopt_kernels.registry import all_problems
from plantopt_kernels.runtime.resources import Resources
from plantopt_service.access.tenants import GuardedReflection, Tenants
from plantopt_service.access.tls import server_credentials
from plantopt_service.binding import bind, bind_problem, bind_standard
from plantopt_service.cgroup import usable_bytes, usable_cores
from plantopt_service.handlers.call import ServerState
from plantopt_service.jobs.rpcs import JobRpcs
from plantopt_service.private import serve_owner
from plantopt_service.refusals import CannotStart
from plantopt_service.settings import Settings
from plantopt_service.telemetry.metrics import Metrics
from plantopt_service.telemetry.probes import serve_probes
from plantopt_service.telemetry.state import StateCollector
from plantopt_service.telemetry.tracing import open_tracing
from plantopt_service.warm_up import warm_up
from plantopt_service.wire import compression

# After the drain, interrupted calls get this long to reply, and those replies this long to travel.
_LAST_REPLY_SECONDS, _TRAVEL_SECONDS = 3, 1
_LOOP_PATIENCE_SECONDS = 5
# A private server lives for one call. Unless it finishes a compile for the disk cache, short calls never get one.
_COMPILE_PATIENCE_SECONDS = 12

log = logging.getLogger(__name__)


class Listening(NamedTuple):
    port: int
    metrics_port: int | None
    shared: ServerState


def serve(settings: Settings, problems: Sequence[Problem[Any]] | None = None) -> None:
    """Until SIGTERM or SIGINT; a private server, until its input closes."""

    async def run() -> None:
        loop, stop = asyncio.get_running_loop(), asyncio.Event()

        served = problems or all_problems(settings.problems)
        loop.add_signal_handler(signal.SIGTERM, stop.set)
        # Ctrl-C is for the command that owns a private server: it may still want the best plan.
        loop.add_signal_handler(signal.SIGINT, (lambda: None) if settings.private else stop.set)
        async with _listening(settings, served) as ports:
            print(json.dumps({"port": ports.port, "metrics_port": ports.metrics_port}), flush=True)
            if settings.private:
                arguments = (served, ports.shared.resources, lambda: loop.call_soon_threadsafe(stop.set))
                threading.Thread(target=serve_owner, args=arguments, name="owner", daemon=True).start()
            await stop.wait()

    uvloop.run(run())


def fill_cache(settings: Settings) -> None:
    with contextlib.closing(open_resources(settings, Metrics())) as resources:
        warm_up(all_problems(settings.problems), resources)


@contextlib.asynccontextmanager
async def _listening(settings: Settings, problems: Sequence[Problem[Any]]) -> AsyncIterator[Listening]:
    metrics, warm, leaving, loop = Metrics(), threading.Event(), threading.Event(), asyncio.get_running_loop()
    tenants = Tenants(settings.keys_file, settings.tls_client_ca is not None, metrics)
    async with contextlib.AsyncExitStack() as stack:
        tracing = open_tracing(settings)
        stack.callback(tracing.close)
        resources = open_resources(settings, metrics)
        stack.callback(resources.close, _COMPILE_PATIENCE_SECONDS if settings.private else 0)
        shared = ServerState(settings, resources, tenants, metrics, tracing)
        jobs = JobRpcs(settings, shared, problems)
        server, checks = await _grpc_server(settings, shared, problems, jobs)
        port, metrics_port = _add_port(server, settings, metrics), None

        def can_compute() -> bool:
            return resources.longest_task_seconds < settings.lane_timeout and resources.device.answers()

        def is_ready() -> bool:
            return warm.is_set() and not leaving.is_set() and can_compute()

        if not settings.private:
            metrics.registry.register(StateCollector(shared, is_ready))
            probes = serve_probes(settings, metrics.registry, lambda: can_compute() and _is_responsive(loop), is_ready)
            stack.callback(probes.server_close)
            stack.callback(probes.shutdown)
            metrics_port = probes.server_port
        # Jobs start after the ports are open, because a server that cannot listen must not take a job.
        await jobs.open()
        stack.push_async_callback(jobs.close)
        await server.start()
        lasting_tasks = asyncio.all_tasks()

        def become_ready() -> None:
            if settings.warm_up == "on":
                warm_up(problems, resources)
            # What is loaded by now lives for good; collecting it again and again would stall replies.
            gc.freeze()
            warm.set()
            log.info("ready")

        # Busy Python threads would otherwise hold the event loop up for 5 ms at each turn.
        sys.setswitchinterval(0.001)
        gc.freeze()
        threading.Thread(target=become_ready, name="warm-up", daemon=True).start()
        facts = {"host": settings.host, "port": port, "metrics_port": metrics_port, "cores": resources.cpu.count}
        log.info("listening", extra={"fields": facts | {"device": resources.device.hardware.name}})
        try:
            yield Listening(port, metrics_port, shared)
        finally:
            leaving.set()
            log.info("draining")
            await checks.enter_graceful_shutdown()
            await asyncio.gather(jobs.hand_back(), _drain(server, shared, settings))
            # gRPC's task for a call can outlast the stop, and prints a traceback if the closing loop cancels it.
            if left := asyncio.all_tasks() - lasting_tasks:
                await asyncio.wait(left, timeout=_TRAVEL_SECONDS)


async def _grpc_server(
    settings: Settings, shared: ServerState, problems: Sequence[Problem[Any]], jobs: JobRpcs
) -> tuple[grpc.aio.Server, Any]:
    """The server with all services bound, and its health service."""
    options = [
        ("grpc.max_send_message_length", MAX_MESSAGE_BYTES),
        ("grpc.max_receive_message_length", settings.max_request_mb * 2**20),
        compression.SERVER_OPTION,
        # Otherwise a second server would share the port in silence.
        ("grpc.so_reuseport", 0),
        ("grpc.http2.min_ping_interval_without_data_ms", KEEPALIVE_MILLISECONDS // 3),
        ("grpc.keepalive_permit_without_calls", 1),
        # A caller that vanishes without a word is noticed, and its search is stopped.
        ("grpc.keepalive_time_ms", 2 * KEEPALIVE_MILLISECONDS),
        # Past its own limits gRPC would cancel a burst of calls; our queue refuses them properly.
        ("grpc.server.max_pending_requests", 2**15),
        ("grpc.server.max_pending_requests_hard_limit", 2**16),
    ]
    if settings.max_connection_age:
        options.append(("grpc.max_connection_age_ms", round(1000 * settings.max_connection_age)))
        options.append(("grpc.max_connection_age_grace_ms", 1000 * (MAX_TIME_LIMIT + 60)))
    server, checks = grpc.aio.server(options=options), health.aio.HealthServicer()
    for problem in problems:
        bind_problem(server, problem, shared)
    if not settings.private:
        shared.backlog.attach(server)
    bind(server, "jobs", jobs.service, jobs.handlers, shared)
    services = [jobs.service.full_name, *(problem.service.full_name for problem in problems)]
    bind_standard(server, health.SERVICE_NAME, checks)
    for service in services:
        await checks.set(service, health_pb2.HealthCheckResponse.SERVING)
    mirror = GuardedReflection([*services, health.SERVICE_NAME, reflection.SERVICE_NAME], shared.tenants)
    bind_standard(server, reflection.SERVICE_NAME, mirror)
    return server, checks


def _add_port(server: grpc.aio.Server, settings: Settings, metrics: Metrics) -> int:
    address = f"[{settings.host}]:{settings.port}" if ":" in settings.host else f"{settings.host}:{settings.port}"
    try:
        if settings.tls_cert and settings.tls_key:
            credentials = server_credentials(settings.tls_cert, settings.tls_key, settings.tls_client_ca, metrics)
            return server.add_secure_port(address, credentials)
        return server.add_insecure_port(address)
    except RuntimeError as error:
        raise CannotStart(f"cannot listen on port {settings.port} of {settings.host}; is it in use?") from error


async def _drain(server: grpc.aio.Server, shared: ServerState, settings: Settings) -> None:
    async def calls_end(seconds: float) -> None:
        until = time.monotonic() + seconds
        while shared.call_count and time.monotonic() < until:
            await asyncio.sleep(0.02)

    # Balancers need a moment to notice, and until then calls still come.
    await asyncio.sleep(settings.drain_delay)
    shared.close_queues()
    stopping = asyncio.create_task(server.stop(settings.drain_time + _LAST_REPLY_SECONDS + _TRAVEL_SECONDS))
    await calls_end(settings.drain_time)
    shared.interrupt_all()
    await calls_end(_LAST_REPLY_SECONDS)
    # A watch of the health service never ends by itself.
    await asyncio.gather(stopping, server.stop(_TRAVEL_SECONDS))


def open_resources(settings: Settings, metrics: Metrics) -> Resources:
    cores = settings.cores or usable_cores()
    try:
        hardware = open_hardware(cores, settings.device, settings.cache_dir / "jax")
    except NoSuchDevice as error:
        raise CannotStart(f"--device gpu: {error}") from error
    if hardware.gpu_failure:
        log.warning("the GPU did not start, so the CPU is used", extra={"fields": {"cause": hardware.gpu_failure}})
    if settings.host_rows >= 0:
        hardware = replace(hardware, sizes=replace(hardware.sizes, host_rows=settings.host_rows))
    metrics.device.labels(hardware.kind, settings.batching).set(1)
    metrics.cores.set(cores)
    batching = Batching(settings.batching, settings.max_batch or None, settings.max_batch_wait_ms / 1000)
    memory = settings.memory_mb * 2**20 or usable_bytes()
    return Resources(cores, hardware, batching, metrics, settings.max_worker_mb * 2**20, memory)


def _is_responsive(loop: asyncio.AbstractEventLoop) -> bool:
    turned = threading.Event()
    loop.call_soon_threadsafe(turned.set)
    return turned.wait(_LOOP_PATIENCE_SECONDS)
