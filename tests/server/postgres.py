"""A PostgreSQL cluster of the tests' own, which they may crash."""

import os
import secrets
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from support import free_port

# PostgreSQL will not run as root.
OWNER = {"user": "postgres"} if os.geteuid() == 0 else {}


def postgres_programs():
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return Path(found).resolve().parent if found else pytest.skip("PostgreSQL is not installed")


def hand_over(folder):
    if OWNER:
        shutil.chown(folder, OWNER["user"])
    return folder


class Postgres:
    def __init__(self):
        self._programs = postgres_programs()
        self._folder = hand_over(tempfile.mkdtemp(prefix="twohop-postgres-"))
        self._port = free_port()
        self._run("initdb", "--no-sync", "--auth=trust", "--username=twohop", "--encoding=UTF8", "--locale=C")
        self._start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._crash()
        shutil.rmtree(self._folder)

    def crash_and_restart(self):
        self._crash()
        self._start()

    @contextmanager
    def down(self):
        self._crash()
        try:
            yield
        finally:
            self._start()

    def new_database(self, folder=None, encoding="UTF8"):
        """Its URL. With a folder, its tables are kept there."""
        import psycopg

        name, server = f"test_{secrets.token_hex(6)}", f"postgresql://twohop@127.0.0.1:{self._port}"
        with psycopg.connect(f"{server}/postgres", autocommit=True) as db:
            if folder:
                db.execute(f"CREATE TABLESPACE {name} LOCATION '{hand_over(folder)}'")
            place = name if folder else "pg_default"
            db.execute(f"CREATE DATABASE {name} TEMPLATE template0 ENCODING {encoding} TABLESPACE {place}")
        return f"{server}/{name}"

    def _start(self):
        # Without fsync, a commit survives the death of PostgreSQL, which is what the tests do, but not a power cut.
        options = f"-p {self._port} -c listen_addresses=127.0.0.1 -c unix_socket_directories= -c fsync=off"
        self._run("pg_ctl", "start", "--wait", "--log=log", f"--options={options}")

    def _crash(self):
        self._run("pg_ctl", "stop", "--mode=immediate")

    def _run(self, name, *arguments):
        command = [self._programs / name, "--pgdata=data", *arguments]
        done = subprocess.run(command, cwd=self._folder, capture_output=True, text=True, timeout=120, **OWNER)
        assert done.returncode == 0, done.stdout + done.stderr
