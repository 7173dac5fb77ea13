"""Jobs that a newer release stored, on a replica that does not know all of them."""

import pytest
import sqlalchemy as sa
from google.protobuf import any_pb2

from plantopt import Client, ServerError
from plantopt.api.jobs.v1 import jobs_pb2 as api
from plantopt_service.jobs.problems import ProblemLookup, Unreadable, packed
from plantopt_service.jobs.tables import jobs, requests
from tests.faults.faulty_server import Fault, faulty_server, request_for
from tests.faults.kills import engine_for
from tests.faults.load import SCHEDULING
from tests.servers import wait_until

# Field 999, with the value 1.
NEW_FIELD = b"\xb8\x3e\x01"


def newer(change):
    change(request := request_for(Fault.NONE))
    return packed(request)


WITH_A_NEW_LIMIT = newer(lambda request: request.goal.MergeFromString(NEW_FIELD))


@pytest.mark.parametrize(
    ("problem", "stored", "words"),
    [
        ("lot-sizing", packed(request_for(Fault.NONE)), "the problem lot-sizing"),
        (SCHEDULING.name, any_pb2.Any(type_url="x/v2.SolveRequest").SerializeToString(), "the type v2.SolveRequest"),
        (SCHEDULING.name, WITH_A_NEW_LIMIT, "field 999 of goal"),
        (SCHEDULING.name, newer(lambda request: request.instance.jobs[3].MergeFromString(NEW_FIELD)), r"jobs\[3\]"),
        (SCHEDULING.name, newer(lambda request: setattr(request.goal, "objective", 99)), "a value of .*objective"),
    ],
    ids=["problem", "type", "field", "field of a row", "choice"],
)
def test_whatever_is_new_in_a_job_is_noticed(problem, stored, words):
    with pytest.raises(Unreadable, match=words):
        ProblemLookup([]).read(problem, stored)


def test_such_a_job_waits_with_no_attempt_and_holds_up_no_other(tmp_path):
    place = ("--data-dir", tmp_path)

    def store(job, message):
        with engine_for(place).begin() as connection:
            connection.execute(requests.update().filter_by(job_id=job.id).values(message=message))

    with faulty_server(*place, "--max-running-jobs", 1) as server, Client(server.address) as client:
        first = client.jobs.submit(SCHEDULING, request_for(Fault.IDLES))
        wait_until(lambda: client.jobs.get(first.id).attempt_count)
        new, stale, usual = (client.jobs.submit(SCHEDULING, request_for(Fault.NONE)) for _ in range(3))
        for job in (new, stale):
            store(job, WITH_A_NEW_LIMIT)
        with engine_for(place).begin() as connection:
            connection.execute(jobs.update().filter_by(id=stale.id).values(created=0, error="it waits"))
            connection.exec_driver_sql("CREATE TABLE delays (ms)")
            connection.exec_driver_sql(
                "CREATE TRIGGER note AFTER INSERT ON workflow_status "
                "BEGIN INSERT INTO delays VALUES (NEW.delay_until_epoch_ms); END"
            )
        client.jobs.stop(first.id)
        assert client.jobs.result(usual.id).feasible
        with pytest.raises(ServerError, match=r"no server could read it.*field 999 of goal"):
            client.jobs.result(stale.id)
        wait_until(lambda: server.metric("plantopt_jobs_unreadable_total") >= 2, pause=0.2)
        waiting = client.jobs.get(new.id)
        assert (waiting.state, waiting.attempt_count, waiting.HasField("start_time")) == (api.STATE_QUEUED, 0, False)
        assert "waits for a newer server" in waiting.error
        with engine_for(place).connect() as connection:
            first_due, second_due, *_ = connection.scalars(sa.text("SELECT ms FROM delays"))
        assert second_due - first_due >= 1000

        # As when a replica that knows the field draws it.
        store(new, packed(request_for(Fault.NONE)))
        assert client.jobs.result(new.id).feasible
        assert (client.jobs.get(new.id).attempt_count, client.jobs.get(new.id).error) == (1, "")
