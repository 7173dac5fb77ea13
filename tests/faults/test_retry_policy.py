"""The manual's retry policy, on a real channel to a server that only refuses, with the service's own statuses."""

import asyncio
import json
import re
from pathlib import Path

import grpc
import pytest

from plantopt_kernels.device.errors import OutOfMemory
from plantopt_service.errors import failure_of
from plantopt_service.refusals import DatabaseDown, Overloaded, ShuttingDown, StorageFull

ROOT = Path(__file__).parents[2]
MANUAL = (ROOT / "docs/calling.md").read_text()
(POLICY,) = re.findall(r'```json\n(\{\n  "loadBalancingConfig.*?)```', MANUAL, re.DOTALL)
SOLVE, CREATE = "/plantopt.api.pfmea.v1.PfmeaService/Solve", "/plantopt.api.jobs.v1.JobService/CreateJob"


async def attempts_of(path, error, size):
    """The first attempt is refused, and a second succeeds."""
    requests = []

    async def refuse_once(request, context):
        requests.append(request)
        if len(requests) == 1:
            await context.abort(*failure_of(error))
        return b""

    _, service, method = path.split("/")
    handler = grpc.method_handlers_generic_handler(service, {method: grpc.unary_unary_rpc_method_handler(refuse_once)})
    server = grpc.aio.server(handlers=[handler])
    port = server.add_insecure_port("127.0.0.1:0")
    await server.start()
    (megabytes,) = re.findall(r"\| Retry buffer \|.*?(\d+) MB", MANUAL)
    options = {
        "grpc.service_config": POLICY,
        "grpc.per_rpc_retry_buffer_size": int(megabytes) * 2**20,
        "grpc.enable_http_proxy": 0,
    }
    async with grpc.aio.insecure_channel(f"127.0.0.1:{port}", list(options.items())) as channel:
        await channel.unary_unary(path)(bytes(size)).code()
    await server.stop(None)
    return len(requests)


@pytest.mark.parametrize(
    ("path", "error", "size", "attempts"),
    [
        (SOLVE, ShuttingDown(), 2**21, 2),
        (SOLVE, Overloaded("full"), 1, 2),
        (SOLVE, OutOfMemory(), 1, 1),
        (SOLVE, StorageFull(), 1, 1),
        (CREATE, DatabaseDown(), 1, 1),
    ],
)
def test_only_what_the_table_names_is_retried(path, error, size, attempts):
    assert asyncio.run(attempts_of(path, error, size)) == attempts


@pytest.mark.parametrize("program", ["go/main.go", "typescript/schedule.ts", "cpp/schedule.cc"])
def test_the_examples_have_the_manuals_policy(program):
    (own,) = re.findall(r'\{"methodConfig".*?\n\]\}', (ROOT / "clients" / program).read_text(), re.DOTALL)
    assert json.loads(own)["methodConfig"] == json.loads(POLICY)["methodConfig"]
