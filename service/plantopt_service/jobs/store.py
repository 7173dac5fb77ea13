"""Every read and write of a job. Each is one transaction, and may be repeated."""

import secrets
import time
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa

from plantopt_service.admission import Quota
from plantopt_service.jobs.database import Database
from plantopt_service.jobs.tables import QUEUED, RUNNING, STOPPED, UNENDED, format_version, jobs, requests, results
from plantopt_service.refusals import NoSuchJob, Overloaded, RequestIdInUse
from plantopt_service.settings import Settings

Row = sa.Row[Any]
# Puts a workflow on DBOS's queue, in our transaction: (connection, workflow id, tenant, seconds of delay).
Enqueue = Callable[[sa.Connection, str, str, float], None]

_EXPIRED_AT_ONCE = 200
_HEAD_BYTES = 160


class NewJob(NamedTuple):
    tenant: str
    request_id: str | None
    request_digest: str
    label: str
    problem: str
    time_limit: float


def job_id_of(workflow_id: str) -> str:
    return workflow_id.partition("/")[0]


class Store:
    def __init__(self, database: Database, enqueue: Enqueue, settings: Settings, *, shared: bool) -> None:
        self._transaction, self._enqueue, self._settings, self._shared = database.transaction, enqueue, settings, shared

    # For callers. Each names the tenant.

    def earlier(self, new: NewJob) -> Row | None:
        with self._transaction() as connection:
            return _earlier(connection, new)

    def create(self, new: NewJob, request: bytes) -> Row:
        with self._transaction() as connection:
            # Creations take turns at this row, so that the queue's bounds hold across replicas.
            connection.execute(format_version.update().values(version=format_version.c.version))
            if earlier := _earlier(connection, new):
                return earlier
            self._check_room(connection, new.tenant, len(request))
            job_id = f"{time.time_ns() // 1000:014x}{secrets.token_hex(5)}"
            values = {"id": job_id, "workflow_id": job_id, "state": QUEUED, "created": time.time()}
            insert = jobs.insert().values(**new._asdict(), **values, request_bytes=len(request))
            row = connection.execute(insert.returning(jobs)).one()
            connection.execute(requests.insert().values(job_id=job_id, message=request))
            self._enqueue(connection, job_id, new.tenant, 0)
            return row

    def get(self, tenant: str, job_id: str, *, result: bool = True, request: bool = False) -> Row:
        with self._transaction() as connection:
            query = _with_messages(result=result, request=request).where(jobs.c.id == job_id, jobs.c.tenant == tenant)
            if row := connection.execute(query).first():
                return row
        raise NoSuchJob

    def page(self, tenant: str, before: str, size: int, **wanted: str) -> Sequence[Row]:
        """In place of its result, each row has the first bytes of it, which hold the status."""
        head = sa.select(sa.func.substr(results.c.message, 1, _HEAD_BYTES)).where(results.c.job_id == jobs.c.id)
        query = sa.select(jobs, head.scalar_subquery().label("result_head")).filter_by(tenant=tenant, **wanted)
        query = query.order_by(jobs.c.id.desc()).limit(size)
        with self._transaction() as connection:
            return connection.execute(query.where(jobs.c.id < before) if before else query).all()

    def stop(self, tenant: str, job_id: str) -> Row | None:
        """The job, if this ended it. Its attempt finds out when it next saves."""
        update = _changing(state=STOPPED, ended=time.time(), error="").filter_by(id=job_id, tenant=tenant)
        with self._transaction() as connection:
            return connection.execute(update.where(jobs.c.state.in_(UNENDED)).returning(jobs)).first()

    def delete(self, tenant: str, job_id: str) -> Row:
        with self._transaction() as connection:
            delete = jobs.delete().where(jobs.c.id == job_id, jobs.c.tenant == tenant)
            if row := connection.execute(delete.returning(jobs)).first():
                return row
        raise NoSuchJob

    # For attempts

    def next_for(self, workflow_id: str) -> Row | None:
        """The job that this workflow may run, with its request. None if it has ended."""
        with self._transaction() as connection:
            return connection.execute(_with_messages(result=False, request=True).where(_run_by(workflow_id))).first()

    def postpone(self, workflow_id: str, reason: str, seconds: float) -> None:
        """The job returns to the queue after a pause, under another workflow."""
        self._dispatch(_changing(state=QUEUED, error=reason), workflow_id, seconds)

    def begin(self, workflow_id: str, replica_id: str) -> Row | None:
        """The job with its messages, now under a new attempt, so that no older one can write. None if it has ended."""
        update = _changing(
            state=RUNNING,
            error="",
            attempt=jobs.c.attempt + 1,
            crash_count=jobs.c.crash_count + sa.case((jobs.c.state == RUNNING, 1), else_=0),
            replica_id=replica_id,
            started=sa.func.coalesce(jobs.c.started, time.time()),
        )
        with self._transaction() as connection:
            if not connection.execute(update.where(_run_by(workflow_id))).rowcount:
                return None
            query = _with_messages(result=True, request=True).where(jobs.c.id == job_id_of(workflow_id))
            return connection.execute(query).one()

    def save(self, job: Row, result: bytes | None, **values: object) -> bool:
        """False if the job is no longer this attempt's: it was stopped, deleted or taken over."""
        update = _changing(**values) if result or "state" in values else jobs.update().values(**values)
        with self._transaction() as connection:
            ours = update.where(jobs.c.id == job.id, jobs.c.attempt == job.attempt, jobs.c.state == RUNNING)
            if not connection.execute(ours).rowcount:
                return False
            if result:
                connection.execute(results.delete().where(results.c.job_id == job.id))
                connection.execute(results.insert().values(job_id=job.id, message=result))
            return True

    # For the supervisor

    def requeue_jobs_of(self, replica_ids: Collection[str]) -> None:
        """Their jobs wait again. Should such a replica wake up, it can no longer write to them."""
        theirs = sa.and_(jobs.c.state == RUNNING, jobs.c.replica_id.in_(replica_ids))
        with self._transaction() as connection:
            connection.execute(_changing(state=QUEUED, crash_count=jobs.c.crash_count + 1).where(theirs))

    def dispatch_again(self, workflow_id: str) -> None:
        """If this workflow is over and its job is not, another workflow takes the job."""
        self._dispatch(jobs.update(), workflow_id, 0)

    def expire(self, before: float) -> None:
        with self._transaction() as connection:
            if old := connection.scalars(
                sa.select(jobs.c.id).where(jobs.c.ended < before).limit(_EXPIRED_AT_ONCE)
            ).all():
                connection.execute(jobs.delete().where(jobs.c.id.in_(old)))

    def queue_counts(self) -> tuple[dict[str, int], float | None]:
        """The number of jobs in each state before the end, and when the oldest that has not begun was created."""
        counts = sa.select(jobs.c.state, sa.func.count()).where(jobs.c.state.in_(UNENDED)).group_by(jobs.c.state)
        oldest = sa.select(sa.func.min(jobs.c.created)).where(jobs.c.state == QUEUED, jobs.c.attempt == 0)
        with self._transaction() as connection:
            found = {state: count for state, count in connection.execute(counts)}  # noqa: C416
            return dict.fromkeys(UNENDED, 0) | found, connection.scalar(oldest)

    def _dispatch(self, update: sa.Update, old_id: str, delay: float) -> None:
        new_id = f"{job_id_of(old_id)}/{secrets.token_hex(4)}"
        update = update.where(_run_by(old_id)).values(workflow_id=new_id)
        with self._transaction() as connection:
            if tenant := connection.scalar(update.returning(jobs.c.tenant)):
                self._enqueue(connection, new_id, tenant, delay)

    def _check_room(self, connection: sa.Connection, tenant: str, size: int) -> None:
        query = sa.select(jobs.c.tenant, sa.func.count(), sa.func.sum(jobs.c.request_bytes))
        rows = connection.execute(query.where(jobs.c.state.in_(UNENDED)).group_by(jobs.c.tenant)).all()
        limits = (
            (self._settings.max_queued_jobs, 1, "jobs"),
            (self._settings.max_queued_jobs_mb * 2**20, size, "bytes"),
        )
        for column, (capacity, amount, unit) in enumerate(limits, 1):
            room = Quota(capacity, shared=self._shared, held={row[0]: int(row[column]) for row in rows})
            if not room.fits(tenant, amount):
                raise Overloaded(f"the job queue holds as many {unit} as it may")


def _earlier(connection: sa.Connection, new: NewJob) -> Row | None:
    if new.request_id is None:
        return None
    row = connection.execute(sa.select(jobs).filter_by(tenant=new.tenant, request_id=new.request_id)).first()
    if row and row.request_digest != new.request_digest:
        raise RequestIdInUse(f"job {row.id} has this request_id with another request; that job is unchanged")
    return row


def _run_by(workflow_id: str) -> sa.ColumnElement[bool]:
    return sa.and_(jobs.c.id == job_id_of(workflow_id), jobs.c.workflow_id == workflow_id, jobs.c.state.in_(UNENDED))


def _changing(**values: object) -> sa.Update:
    return jobs.update().values(**values, revision=jobs.c.revision + 1)


def _with_messages(*, result: bool, request: bool) -> sa.Select[Any]:
    """One statement, so that the row and its result are of one moment."""
    query = sa.select(jobs)
    for wanted, table, name in ((result, results, "result"), (request, requests, "request")):
        if wanted:
            query = query.add_columns(table.c.message.label(name)).outerjoin(table, table.c.job_id == jobs.c.id)
    return query
