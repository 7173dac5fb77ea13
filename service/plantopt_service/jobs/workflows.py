"""DBOS: the queue of workflows, each of which runs one job, and their recovery. One process has one."""

import logging
import time
from collections.abc import Callable, Collection

import sqlalchemy as sa
from dbos import DBOS, DBOSClient, DBOSPortableJSONSerializer, EnqueueOptions, WorkflowSerializationFormat

from plantopt_service.jobs.database import Database

# These are part of the stored format. By default the version is a hash of the code, so an upgrade would strand jobs.
_APPLICATION, _VERSION, _WORKFLOW, _QUEUE = "plantopt", "jobs-v1", "run_job", "jobs"
_POLL_SECONDS = 0.25
_BEGUN = ["PENDING", "SUCCESS", "ERROR", "CANCELLED", "MAX_RECOVERY_ATTEMPTS_EXCEEDED"]
# DBOS may claim a workflow and then fail to start it, when the database fails just then.
_UNSTARTED_SECONDS = 5

log = logging.getLogger(__name__)


class Workflows:
    def __init__(self, database: Database, executor_id: str) -> None:
        self._database, self._executor_id = database, executor_id
        # DBOS's own calls wait for ever for a database that is down. These fail instead.
        self._client = DBOSClient(
            system_database_engine=database.engine,
            serializer=DBOSPortableJSONSerializer(),
            application_name=_APPLICATION,
            retry_connection_errors=False,
            lazy=True,
        )
        self._running: set[str] = set()
        self._unstarted_since: dict[str, float] = {}

    def launch(self, run: Callable[[str], None], concurrency: int) -> None:
        """`run` gets a workflow's id, which names its job. All else is in our own tables, and nothing is pickled."""

        # Attempts count crashes themselves: DBOS would count each clean handing back as one.
        @DBOS.workflow(name=_WORKFLOW, max_recovery_attempts=None)
        def run_job() -> None:
            workflow_id = str(DBOS.workflow_id)
            self._running.add(workflow_id)
            try:
                DBOS.run_step({"name": "attempt"}, run, workflow_id)
            finally:
                self._running.discard(workflow_id)

        engine = self._database.new_engine()
        try:
            with self._database.failures():
                DBOS(
                    config={
                        "name": _APPLICATION,
                        "application_version": _VERSION,
                        "executor_id": self._executor_id,
                        "system_database_url": engine.url.render_as_string(hide_password=True),
                        "system_database_engine": engine,
                        "serializer": DBOSPortableJSONSerializer(),
                        "use_listen_notify": False,
                        "log_level": "ERROR",
                    }
                )
                DBOS.launch()
                # Each tenant is a partition, and DBOS draws from the partitions at random.
                DBOS.register_queue(
                    _QUEUE,
                    worker_concurrency=concurrency,
                    partition_worker_concurrency=concurrency,
                    polling_interval_sec=_POLL_SECONDS,
                    on_conflict="always_update",
                )
        except Exception:
            DBOS.destroy(destroy_registry=True)
            engine.dispose()
            raise

    def enqueue(self, connection: sa.Connection, workflow_id: str, tenant: str, delay: float) -> None:
        options: EnqueueOptions = {
            "workflow_name": _WORKFLOW,
            "workflow_id": workflow_id,
            "queue_name": _QUEUE,
            "queue_partition_key": tenant,
            "app_version": _VERSION,
            "serialization_type": WorkflowSerializationFormat.PORTABLE,
        }
        if delay:
            options["delay_seconds"] = delay
        self._client.enqueue_in_transaction(connection, options)

    def wake(self) -> None:
        DBOS.wake_queue(_QUEUE)

    def inspect(self) -> tuple[set[str], list[str]]:
        """The executors that hold workflows, and the workflows that will do nothing more."""
        with self._database.failures():
            begun = self._client.list_workflows(status=_BEGUN, load_input=False, load_output=False)
        now, holders = time.monotonic(), {w.workflow_id: w.executor_id or "" for w in begun if w.status == "PENDING"}
        idle = (name for name, holder in holders.items() if holder == self._executor_id and name not in self._running)
        self._unstarted_since = {name: self._unstarted_since.get(name, now) for name in idle}
        unstarted = [name for name, since in self._unstarted_since.items() if now - since > _UNSTARTED_SECONDS]
        over = [w.workflow_id for w in begun if w.status != "PENDING" and w.workflow_id not in self._running]
        return set(holders.values()), over + unstarted

    def recover(self, executors: Collection[str]) -> None:
        """Puts their workflows back on the queue, in their old places."""
        with self._database.failures():
            if recovered := DBOS.recover_workflows(list(executors)):
                log.info("taking back the jobs of servers that are gone", extra={"fields": {"count": len(recovered)}})
                self.wake()

    def cancel(self, workflow_id: str) -> None:
        with self._database.failures():
            self._client.cancel_workflow(workflow_id)

    def forget(self, workflow_ids: list[str]) -> None:
        with self._database.failures():
            self._client.delete_workflows(workflow_ids)
