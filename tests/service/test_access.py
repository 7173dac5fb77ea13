"""Keys, tenants and TLS."""

import shutil

import grpc
import psutil
import pytest
from google.protobuf.message_factory import GetMessageClass
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection_pb2

from plantopt import (
    AccessError,
    Client,
    Credentials,
    InvalidInputError,
    NoSuchJobError,
    ServerBusyError,
    ServerUnavailableError,
)
from plantopt.api.jobs.v1 import jobs_pb2 as api
from plantopt.cli.main import main
from plantopt.keys import parse_keys
from plantopt.problems import PROBLEMS
from plantopt_service.settings import parse
from tests.certificates import Authority
from tests.faults.faulty_server import SECRET, Fault, faulty_server, request_for
from tests.faults.load import ONLY_SCHEDULING, SCHEDULING, endless, refusal
from tests.servers import Server, add_key, refused_start, wait_until

JOBS = api.DESCRIPTOR.services_by_name["JobService"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("access")


@pytest.fixture(scope="module")
def keys(folder):
    return {tenant: add_key(folder / "keys", tenant) for tenant in ("north", "south")}


@pytest.fixture(scope="module")
def closed(folder, keys):
    flags = ("--keys-file", folder / "keys", "--data-dir", folder, "--warm-up", "off", "--log-level", "debug")
    with (folder / "log").open("w") as log, Server(*flags, "--max-queued-jobs", 8, log=log) as running:
        yield running


@pytest.fixture
def channel(closed):
    with grpc.insecure_channel(closed.address) as opened:
        yield opened


def client_of(server, **credentials):
    return Client(server.address, credentials=Credentials(**credentials), attempts=1)


def sender(channel, method):
    return channel.unary_stream(f"/{method.containing_service.full_name}/{method.name}")


def bearer(key):
    return (("authorization", f"Bearer {key}"),)


def admits(server, **credentials):
    try:
        with client_of(server, **credentials) as client:
            return client.solve(SCHEDULING, request_for(Fault.NONE)).feasible
    except (AccessError, ServerUnavailableError):
        return False


def test_every_rpc_refuses_no_key_and_a_wrong_key_but_health_is_open(closed, channel, folder, keys):
    services = [JOBS, *(problem.service for problem in PROBLEMS.values())]
    mirror = reflection_pb2.DESCRIPTOR.services_by_name["ServerReflection"]
    asked = reflection_pb2.ServerReflectionRequest(list_services="").SerializeToString()
    (listed,) = sender(channel, mirror.methods[0])(asked, metadata=bearer(keys["north"]))
    served = {
        each.name for each in reflection_pb2.ServerReflectionResponse.FromString(listed).list_services_response.service
    }
    assert served == {service.full_name for service in (*services, mirror)} | {"grpc.health.v1.Health"}

    stored_hash = next(iter(parse_keys((folder / "keys").read_bytes())))
    wrong = [(), bearer(""), bearer(keys["north"][:-1]), bearer(stored_hash), (("authorization", keys["north"]),)]
    for method in (method for service in (*services, mirror) for method in service.methods):
        for metadata in wrong:
            assert refusal(sender(channel, method), b"", metadata=metadata) == ("UNAUTHENTICATED",) * 2, (
                method.full_name
            )
        if method.containing_service is not mirror:
            assert refusal(sender(channel, method), b"\xff", metadata=bearer(keys["south"]))[0] == "INVALID_ARGUMENT"
    assert health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest()).status == 1
    assert closed.get("/healthz")[0] == 200


def test_no_rpc_shows_or_touches_another_tenants_job(closed, channel, keys):
    with client_of(closed, key=keys["north"]) as north, client_of(closed, key=keys["south"]) as south:
        job = north.jobs.submit(SCHEDULING, endless(), request_id="same")
        by_id = [method for method in JOBS.methods if "id" in method.input_type.fields_by_name]
        assert {method.name for method in JOBS.methods if method not in by_id} == {"CreateJob", "ListJobs"}
        for method in by_id:
            request = GetMessageClass(method.input_type)(id=job.id).SerializeToString()
            assert refusal(sender(channel, method), request, metadata=bearer(keys["south"]))[0] == "NOT_FOUND"
        assert not list(south.jobs.list())
        own = south.jobs.submit(SCHEDULING, endless(seed=1), request_id="same")
        assert own.id != job.id and not north.jobs.get(job.id).HasField("end_time")
        north.jobs.delete(job.id)
        south.jobs.delete(own.id)


def test_one_tenant_cannot_fill_the_job_queue(closed, keys):
    with client_of(closed, key=keys["north"]) as north, client_of(closed, key=keys["south"]) as south:
        ids = [north.jobs.submit(SCHEDULING, endless()).id for _ in range(6)]
        with pytest.raises(ServerBusyError):
            north.jobs.submit(SCHEDULING, endless())
        south.jobs.delete(south.jobs.submit(SCHEDULING, endless()).id)
        for job_id in reversed(ids):
            north.jobs.delete(job_id)


def test_keys_rotate_without_a_restart_and_a_broken_file_changes_nothing(closed, folder, keys):
    before, new = (path := folder / "keys").read_text(), add_key(folder / "keys", "north")
    wait_until(lambda: admits(closed, key=new))
    with client_of(closed, key=new) as client:
        next(watch := client.jobs.watch((job := client.jobs.submit(SCHEDULING, endless())).id))
        path.write_text(f"{before}north {new}\n")
        wait_until(lambda: admits(closed, key=new) and closed.metric("plantopt_access_files_stale", files="keys"))
        path.write_text(before)
        wait_until(lambda: not admits(closed, key=new))
        with client_of(closed, key=keys["north"]) as other:
            other.jobs.stop(job.id)
        with pytest.raises(AccessError):
            list(watch)
    assert not closed.metric("plantopt_access_files_stale")
    seen = (folder / "log").read_text() + closed.get("/metrics")[1] + before
    assert "line 3 is not" in seen and not any(secret in seen for secret in (new, *keys.values(), SECRET))


def test_the_command_line_takes_a_key_from_a_file_or_the_environment(closed, keys, tmp_path, monkeypatch, capsys):
    words = ["jobs", "list", "--server", closed.address]
    assert main(words) == 3 and "needs a key" in capsys.readouterr().err
    (tmp_path / "key").write_text(keys["south"] + "\r\n")
    assert main([*words, "--key-file", str(tmp_path / "key")]) == 0
    monkeypatch.setenv("PLANTOPT_KEY", keys["south"])
    assert main(words) == 0
    monkeypatch.setenv("PLANTOPT_KEY", "two\nlines")
    assert main(words) == 2 and "lines" not in capsys.readouterr().err


@pytest.mark.parametrize("address", ["plant.invalid:1", "dns:///plant.invalid:1", "ipv4:127.0.0.1:1,192.0.2.1:1"])
def test_a_key_is_not_sent_in_clear_to_another_machine_unless_told_to(address):
    """A client connects at its first call, and none is made."""
    with pytest.raises(InvalidInputError, match="in clear"):
        Client(address, credentials=Credentials(key="k"))
    for allowed in (Credentials(key="k", tls=True), Credentials(key="k", allow_plaintext_key=True)):
        Client(address, credentials=allowed).close()
    assert "'k'" not in repr(allowed)


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "plant.invalid", ""])
def test_listening_beyond_loopback_needs_authentication_or_a_flag(host, capsys):
    """Only the flags are read; nothing listens."""
    words, tls = ["serve", f"--host={host}"], ["--tls-cert", "c", "--tls-key", "k"]
    for flags in ([], tls, ["--allow-unauthenticated", "false"]):
        with pytest.raises(SystemExit):
            parse(words + flags, {})
        assert "--allow-unauthenticated if anyone" in capsys.readouterr().err
    for flags in (["--keys-file", "f"], [*tls, "--tls-client-ca", "a"], ["--allow-unauthenticated"]):
        assert parse(words + flags, {})[1].host == host


def test_mutual_tls_names_the_tenant_and_certificates_rotate(tmp_path):
    old, new = Authority(tmp_path, "old"), Authority(tmp_path, "new")
    live = [tmp_path / name for name in ("live.crt", "live.key", "live-ca.crt")]

    def install(*files):
        for source, target in zip(files, live, strict=False):
            shutil.copy(source, target)

    def of(authority, name):
        return dict(zip(("tls_cert", "tls_key", "tls_ca"), (*authority.issue(name), authority.file), strict=True))

    install(*old.issue("server"), old.file)
    flags = (word for pair in zip(("--tls-cert", "--tls-key", "--tls-client-ca"), live, strict=True) for word in pair)
    with faulty_server(*flags, "--data-dir", tmp_path) as server, client_of(server, **of(old, "north")) as north:
        job = north.jobs.submit(SCHEDULING, request_for(Fault.NONE))
        with client_of(server, **of(old, "south")) as south, pytest.raises(NoSuchJobError):
            south.jobs.get(job.id)
        assert not admits(server) and not admits(server, tls_ca=old.file)
        assert not admits(server, **of(new, "north") | {"tls_ca": old.file})
        assert server.ready().get("/healthz")[0] == 200

        rotated = new.issue("server")
        install(rotated[0])
        wait_until(lambda: admits(server, **of(old, "north")) and server.metric("plantopt_access_files_stale"))
        install(*rotated, new.file)
        wait_until(lambda: admits(server, **of(new, "north")))
        assert not admits(server, **of(old, "north")) and north.jobs.result(job.id).feasible


def test_with_mutual_tls_a_key_alone_does_not_get_in_at_the_local_socket(tmp_path):
    authority, key = Authority(tmp_path, "ca"), add_key(tmp_path / "keys", "north")
    (cert, private), (own_cert, own_private) = authority.issue("server"), authority.issue("north")
    flags = ("--tls-cert", cert, "--tls-key", private, "--tls-client-ca", authority.file)
    with faulty_server(*flags, "--keys-file", tmp_path / "keys") as server:
        assert admits(server, key=key, tls_ca=authority.file, tls_cert=own_cert, tls_key=own_private)
        sockets = psutil.Process(server.process.pid).net_connections("unix")
        (name,) = {each.laddr[1:] for each in sockets if each.laddr.startswith("@plantopt-")}
        with grpc.insecure_channel(f"unix-abstract:{name}") as local:
            solve = sender(local, SCHEDULING.rpc("Solve"))
            assert refusal(solve, b"", metadata=bearer(key))[0] == "UNAUTHENTICATED"


def test_a_server_does_not_start_on_files_that_it_cannot_use(tmp_path):
    (cert, _), (_, key) = (Authority(tmp_path, "ca").issue(name) for name in "ab")
    status, text = refused_start(*ONLY_SCHEDULING, "--jobs", "off", "--tls-cert", cert, "--tls-key", key)
    assert status == 3 and "not a certificate with its own key" in text
    status, text = refused_start(*ONLY_SCHEDULING, "--jobs", "off", "--keys-file", tmp_path / "none")
    assert status == 3 and "cannot read" in text
