"""Starts the gRPC server and the probes, and stops them in order."""

import asyncio
import contextlib
import gc
import json
import logging
import signal
import sys
import threading
from collections.abc import AsyncIterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import grpc
import uvloop
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from plantopt.channel import KEEPALIVE_MILLISECONDS, MAX_MESSAGE_BYTES
from plantopt_kernels.device.batcher import Batching
from plantopt_kernels.device.hardware import NoSuchDevice, open_hardware
from plantopt_kernels.problem import Problem
from plantopt_kernels.registry import all_problems
from plantopt_kernels.runtime.resources import Resources
from plantopt_service.binding import bind
from plantopt_service.cpu_quota import usable_cores
from plantopt_service.handlers.call import Shared
from plantopt_service.metrics import Metrics
from plantopt_service.private import obey_owner
from plantopt_service.probes import serve_probes
from plantopt_service.settings import Settings
from plantopt_service.warm_up import warm_up

_OPTIONS = (
    ("grpc.max_send_message_length", MAX_MESSAGE_BYTES),
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
    # Otherwise a second server would share the port in silence.
    ("grpc.so_reuseport", 0),
    ("grpc.http2.min_ping_interval_without_data_ms", KEEPALIVE_MILLISECONDS // 3),
    ("grpc.keepalive_permit_without_calls", 1),
)
_SOLVES_PER_CORE = 16
_DRAIN_SECONDS = 2
_LOOP_PATIENCE_SECONDS = 5
# A private server lives for one call. Unless it finishes a compile for the disk cache, short calls never get one.
_COMPILE_PATIENCE_SECONDS = 12

log = logging.getLogger(__name__)


class CannotStart(Exception):
    pass


class Listening(NamedTuple):
    port: int
    metrics_port: int | None
    shared: Shared


def serve(settings: Settings, problems: Sequence[Problem[Any]] | None = None) -> None:
    """Until SIGTERM or SIGINT; a private server, until its input closes."""

    async def run() -> None:
        loop, stop = asyncio.get_running_loop(), asyncio.Event()

        served = problems or all_problems(settings.problems)
        loop.add_signal_handler(signal.SIGTERM, stop.set)
        # Ctrl-C is for the command that owns a private server: it may still want the best plan.
        loop.add_signal_handler(signal.SIGINT, (lambda: None) if settings.private else stop.set)
        async with listening(settings, served) as ports:
            print(json.dumps({"port": ports.port, "metrics_port": ports.metrics_port}), flush=True)
            if settings.private:
                arguments = (served, ports.shared.resources, lambda: loop.call_soon_threadsafe(stop.set))
                threading.Thread(target=obey_owner, args=arguments, name="owner", daemon=True).start()
            await stop.wait()

    uvloop.run(run())


@contextlib.asynccontextmanager
async def listening(settings: Settings, problems: Sequence[Problem[Any]]) -> AsyncIterator[Listening]:
    metrics, ready, loop = Metrics(), threading.Event(), asyncio.get_running_loop()
    async with contextlib.AsyncExitStack() as stack:
        resources = open_resources(settings, metrics)
        stack.callback(resources.close, _COMPILE_PATIENCE_SECONDS if settings.private else 0)
        shared = Shared(
            resources, metrics, settings.max_solves or _SOLVES_PER_CORE * resources.cpu.count, settings.max_queued
        )
        server = grpc.aio.server(options=_OPTIONS)
        services = [problem.service.full_name for problem in problems]
        for problem in problems:
            bind(server, problem, shared)
        checks = health.aio.HealthServicer()
        health_pb2_grpc.add_HealthServicer_to_server(checks, server)
        reflection.enable_server_reflection([*services, health.SERVICE_NAME, reflection.SERVICE_NAME], server)
        for service in services:
            await checks.set(service, health_pb2.HealthCheckResponse.SERVING)

        host, metrics_port = settings.host.strip("[]"), None
        try:
            port = server.add_insecure_port(f"[{host}]:{settings.port}" if ":" in host else f"{host}:{settings.port}")
        except RuntimeError as error:
            raise CannotStart(f"cannot listen on port {settings.port} of {host}; is it in use?") from error
        await server.start()
        stack.push_async_callback(server.stop, _DRAIN_SECONDS)
        if not settings.private:
            try:
                probes = serve_probes(host, settings.metrics_port, metrics.registry, lambda: _turns(loop), ready.is_set)
            except OSError as error:
                raise CannotStart(f"cannot listen on metrics port {settings.metrics_port}: {error.strerror}") from error
            stack.callback(probes.server_close)
            stack.callback(probes.shutdown)
            metrics_port = probes.server_port

        def become_ready() -> None:
            if settings.warm_up == "on":
                warm_up(problems, resources)
            # What is loaded by now lives for good; collecting it again and again would stall replies.
            gc.freeze()
            ready.set()
            log.info("ready")

        # Busy Python threads would otherwise hold the event loop up for 5 ms at each turn.
        sys.setswitchinterval(0.001)
        gc.freeze()
        threading.Thread(target=become_ready, name="warm-up", daemon=True).start()
        facts = {"host": host, "port": port, "metrics_port": metrics_port, "cores": resources.cpu.count}
        log.info("listening", extra={"fields": facts | {"device": resources.device.hardware.kind}})
        try:
            yield Listening(port, metrics_port, shared)
        finally:
            ready.clear()
            await checks.enter_graceful_shutdown()
            for interrupt in list(shared.interrupts):
                interrupt()


def open_resources(settings: Settings, metrics: Metrics) -> Resources:
    cores = settings.cores or usable_cores()
    try:
        hardware = open_hardware(cores, settings.device, _usable(settings.cache_dir / "jax"))
    except NoSuchDevice as error:
        raise CannotStart(f"--device gpu: {error}") from error
    metrics.device.labels(hardware.kind, settings.batching).set(1)
    metrics.cores.set(cores)
    batching = Batching(settings.batching, settings.max_batch or None, settings.max_batch_wait_ms / 1000)
    return Resources(cores, hardware, batching, metrics)


def _usable(folder: Path) -> Path | None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        log.warning("compiled kernels will not be kept: %s", error)
        return None
    return folder


def _turns(loop: asyncio.AbstractEventLoop) -> bool:
    turned = threading.Event()
    loop.call_soon_threadsafe(turned.set)
    return turned.wait(_LOOP_PATIENCE_SECONDS)
