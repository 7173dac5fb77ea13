"""Heartbeats, which say which servers are alive. DBOS itself does not notice a dead one."""

import secrets

import sqlalchemy as sa

from plantopt_service.jobs.database import Database
from plantopt_service.jobs.tables import replicas

BEAT_SECONDS = 1.0
# Taking a live replica for dead only restarts a search, because a job takes writes from one attempt alone.
_MISSED_AFTER_SECONDS = 8
# The replicas' own clocks may differ.
_NOW = sa.cast(sa.extract("epoch", sa.func.clock_timestamp()), sa.Double)


class Replicas:
    """On SQLite the folder's lock says that this is the only one, so nothing is written."""

    def __init__(self, database: Database) -> None:
        self._database = database
        # New at each start: two processes under one id would run each other's jobs.
        self.own_id = secrets.token_hex(8)

    def beat(self) -> None:
        if self._database.is_shared:
            with self._database.transaction() as connection:
                if not connection.execute(replicas.update().filter_by(id=self.own_id).values(seen=_NOW)).rowcount:
                    connection.execute(replicas.insert().values(id=self.own_id, seen=_NOW))

    def living(self) -> set[str]:
        if not self._database.is_shared:
            return {self.own_id}
        with self._database.transaction() as connection:
            connection.execute(replicas.delete().where(replicas.c.seen < _NOW - _MISSED_AFTER_SECONDS))
            return {self.own_id, *connection.scalars(sa.select(replicas.c.id))}

    def leave(self) -> None:
        """Peers then take this one's jobs at once."""
        if self._database.is_shared:
            with self._database.transaction() as connection:
                connection.execute(replicas.delete().filter_by(id=self.own_id))
