"""A PostgreSQL server of the tests' own, on loopback."""

import os
import pwd
import secrets
import shutil
import subprocess
import tempfile
from pathlib import Path

import psycopg

from tests.servers import free_port

PASSWORD = "pw-" + secrets.token_hex(6)


def postgres_folder():
    """Where its programs are, or None. Debian keeps them off the path."""
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return found and Path(found).resolve().parent


class Postgres:
    def __init__(self):
        self.port, self._folder = free_port(), Path(tempfile.mkdtemp(prefix="plantopt-postgres-"))
        # It refuses to run as root.
        owner = pwd.getpwnam("nobody") if os.geteuid() == 0 else None
        self._as_owner = {"user": owner.pw_uid, "group": owner.pw_gid, "extra_groups": []} if owner else {}
        (self._folder / "password").write_text(PASSWORD)
        if owner:
            os.chown(self._folder, owner.pw_uid, owner.pw_gid)
        self._run("initdb", "-U", "plantopt", "--pwfile=password", "--auth=scram-sha-256", "--no-sync", "-E", "UTF8")
        self.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._run("pg_ctl", "stop", "-m", "immediate", check=False)
        shutil.rmtree(self._folder)

    def start(self):
        options = f"-p {self.port} -c listen_addresses=127.0.0.1 -c unix_socket_directories=''"
        self._run("pg_ctl", "start", "--wait", "-l", "log", "-o", options)

    def stop(self):
        """As in a crash: it recovers from its log when it starts again."""
        self._run("pg_ctl", "stop", "--wait", "-m", "immediate")

    def new_database(self):
        """Its URL."""
        name = f"test_{secrets.token_hex(4)}"
        with psycopg.connect(self._url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self._url(name)

    def _url(self, name):
        return f"postgresql://plantopt:{PASSWORD}@127.0.0.1:{self.port}/{name}"

    def _run(self, program, *arguments, check=True):
        command = [postgres_folder() / program, "-D", "data", *arguments]
        subprocess.run(command, cwd=self._folder, check=check, stdout=subprocess.DEVNULL, **self._as_owner)
