"""What can go wrong around the data folder. Each drill checks that no harm was done, and returns the error's text."""

import contextlib
import subprocess
from pathlib import Path

import pytest

from plantopt import Client, InvalidInputError, ServerError
from plantopt.api.jobs.v1 import jobs_pb2 as api
from tests.faults.faulty_server import Fault, bulky, faulty_server, request_for
from tests.faults.load import ONLY_SCHEDULING, SCHEDULING
from tests.servers import refused_start, wait_until


def on_small_disk(folder):
    """A command prefix that gives the process a real file system of 12 MB there, which no other process has."""
    return ("unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o size=12m tmpfs "$0" && exec "$@"', str(folder))


def can_mount(folder):
    with contextlib.suppress(OSError):
        return subprocess.run([*on_small_disk(folder), "true"], capture_output=True).returncode == 0
    return False


def full_disk(folder):
    with faulty_server("--data-dir", folder, prefix=on_small_disk(folder)) as server, Client(server.address) as client:
        earlier = client.jobs.result(earlier_id := client.jobs.submit(SCHEDULING, request_for(Fault.NONE)).id)
        running = client.jobs.submit(SCHEDULING, request_for(Fault.IDLES, 3)).id
        wait_until(lambda: client.jobs.get(running).HasField("result"))
        ballast = Path(f"/proc/{server.process.pid}/root{folder}/ballast")
        with pytest.raises(OSError, match="No space"):
            ballast.write_bytes(bytes(13 * 2**20))

        large = bulky(Fault.NONE)
        with pytest.raises(ServerError) as failure:
            client.jobs.submit(SCHEDULING, large, request_id="large")
        assert failure.value.code == "RESOURCE_EXHAUSTED"
        assert client.jobs.result(earlier_id).response == earlier.response
        assert client.solve(SCHEDULING, request_for(Fault.IDLES, 3)).feasible and server.get("/healthz")[0] == 200
        assert len(list(client.jobs.list())) == 2

        ballast.unlink()
        assert client.jobs.result(running).feasible and client.jobs.get(running).attempt_count == 1
        assert client.jobs.result(client.jobs.submit(SCHEDULING, large, request_id="large").id).feasible
    return str(failure.value)


def second_server(server, folder):
    with Client(server.address) as client:
        job = client.jobs.submit(SCHEDULING, request_for(Fault.IDLES))
        wait_until(lambda: client.jobs.get(job.id).HasField("result"))
        status, text = refused_start("--data-dir", folder, *ONLY_SCHEDULING)
        after = client.jobs.get(job.id)
        assert (status, after.state, after.attempt_count) == (3, api.STATE_RUNNING, 1)
        client.jobs.delete(job.id)
    return text.strip()


def reused_request_id(server):
    with Client(server.address) as client:
        first = client.jobs.submit(SCHEDULING, request := request_for(Fault.NONE), request_id="order 17")
        assert client.jobs.submit(SCHEDULING, request, request_id="order 17").id == first.id
        with pytest.raises(InvalidInputError) as failure:
            client.jobs.submit(SCHEDULING, request, request_id="order 17", time_limit=9)
        assert client.jobs.result(first.id).request == request
        assert [job.id for job in client.jobs.list() if job.request_id == "order 17"] == [first.id]
    return str(failure.value)
