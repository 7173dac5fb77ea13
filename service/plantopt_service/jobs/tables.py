"""The stored format. A change here, or in the names that `workflows` gives DBOS, needs a version and a migration."""

import sqlalchemy as sa

FORMAT_VERSION = 1

QUEUED, RUNNING, FINISHED, STOPPED, FAILED = "queued", "running", "finished", "stopped", "failed"
UNENDED = (QUEUED, RUNNING)

metadata = sa.MetaData()

# One row.
format_version = sa.Table("plantopt_format", metadata, sa.Column("version", sa.Integer, primary_key=True))

# Times are seconds since 1970.
jobs = sa.Table(
    "plantopt_jobs",
    metadata,
    # Sorts by the time of creation.
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("tenant", sa.Text, nullable=False),
    sa.Column("request_id", sa.Text),
    sa.Column("request_digest", sa.Text, nullable=False),
    sa.Column("request_bytes", sa.BigInteger, nullable=False),
    sa.Column("label", sa.Text, nullable=False),
    sa.Column("problem", sa.Text, nullable=False),
    sa.Column("state", sa.Text, nullable=False),
    sa.Column("created", sa.Double, nullable=False),
    sa.Column("started", sa.Double),
    sa.Column("ended", sa.Double),
    sa.Column("time_limit", sa.Double, nullable=False),
    sa.Column("run_time", sa.Double, nullable=False, default=0),
    # The one DBOS workflow that may run it.
    sa.Column("workflow_id", sa.Text, nullable=False),
    # The one attempt that may write to it, and where that runs.
    sa.Column("attempt", sa.Integer, nullable=False, default=0),
    sa.Column("replica_id", sa.Text),
    # Attempts in a row that their server did not outlive for long.
    sa.Column("crash_count", sa.Integer, nullable=False, default=0),
    # Rises with each change of state or result.
    sa.Column("revision", sa.Integer, nullable=False, default=0),
    sa.Column("objective", sa.LargeBinary),
    sa.Column("error", sa.Text, nullable=False, default=""),
    sa.UniqueConstraint("tenant", "request_id"),
    sa.Index("plantopt_jobs_by_tenant", "tenant", "id"),
    sa.Index("plantopt_jobs_by_state", "state"),
    sa.Index("plantopt_jobs_by_end", "ended"),
)


def _messages(name: str) -> sa.Table:
    """Each a google.protobuf.Any. They stand apart, so that a job's row stays small to read and to rewrite."""
    job_id = sa.Column("job_id", sa.Text, sa.ForeignKey(jobs.c.id, ondelete="CASCADE"), primary_key=True)
    return sa.Table(name, metadata, job_id, sa.Column("message", sa.LargeBinary, nullable=False))


requests, results = _messages("plantopt_requests"), _messages("plantopt_results")

# `seen` is by the database's clock.
replicas = sa.Table(
    "plantopt_replicas",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("seen", sa.Double, nullable=False),
)
