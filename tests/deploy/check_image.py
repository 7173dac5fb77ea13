"""The built image under the chart's own arguments. `make image` runs this; `make test` does not collect it."""

import os

import pytest

from plantopt import AccessError, Client, Credentials
from tests.deploy.container import Pod, image_config, started
from tests.faults.load import SCHEDULING

pytestmark = pytest.mark.timeout(900)


def files_in(cache):
    return {path.relative_to(cache): path.read_bytes() for path in cache.rglob("*") if path.is_file()}


def test_the_charts_container_starts_warm_as_a_plain_user_and_solves(tmp_path):
    pod = Pod(tmp_path)
    user = pod.spec["securityContext"]["runAsUser"]
    assert image_config()["User"] == f"{user}:{user}" and pod.container["securityContext"]["readOnlyRootFilesystem"]
    assert image_config()["Volumes"] == {"/data": {}}
    with started(pod) as (server, root, _):
        assert set(server.uids()) == {user} != {0}
        assert os.statvfs(f"/proc/{server.pid}/root").f_flag & os.ST_RDONLY
        for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
            pod.wait_for(probe)
        # Neither Numba nor JAX had to compile anything, for any problem.
        shipped = files_in(root / "opt/plantopt/cache")
        assert shipped == files_in(pod.volumes["scratch"] / "cache")
        assert {path.name[-4:] for path in shipped} >= {"step", "ache"}
        assert next((root / "opt/plantopt").rglob("binding.*.pyc"))

        request, address = SCHEDULING.examples["case1"].request(), f"localhost:{pod.ports['grpc']}"
        with Client(address, credentials=Credentials(key=pod.key, tls_ca=pod.authority.file)) as client:
            assert client.solve(SCHEDULING, request, time_limit=100).objectives["makespan"] == 2140
            assert client.jobs.result(client.jobs.submit(SCHEDULING, request, time_limit=1).id).feasible
        with (
            Client(address, credentials=Credentials(tls_ca=pod.authority.file)) as stranger,
            pytest.raises(AccessError),
        ):
            stranger.solve(SCHEDULING, request)
    assert (pod.volumes["data"] / "jobs.sqlite").exists()
