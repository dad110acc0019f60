"""A PostgreSQL server of the tests' own, on loopback in a temporary folder."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

USER = "lab"
PASSWORD = "s3cr@t/pa:ss#word"


def _programs():
    found = [*sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True), shutil.which("initdb")]
    if not found[0]:
        pytest.skip("PostgreSQL is not installed: no initdb under /usr/lib/postgresql or on PATH")
    return Path(found[0]).resolve().parent


def _account(folder):
    """PostgreSQL refuses to run as root."""
    if os.name != "posix":
        pytest.skip("the tests start PostgreSQL only on POSIX systems")
    if os.geteuid() != 0:
        return {}
    try:
        shutil.chown(folder, "postgres")
    except LookupError:
        pytest.skip("running as root, and there is no user postgres to run the server as")
    return {"user": "postgres"}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def server():
    """Yields a function that connects as the server's owner, and the port."""
    psycopg = pytest.importorskip("psycopg", reason="psycopg is not installed: install heatrig[archive]")
    programs = _programs()
    with tempfile.TemporaryDirectory(prefix="heatrig-postgres-") as folder:
        options = {"cwd": folder, "stdout": subprocess.DEVNULL, **_account(folder)}
        Path(folder, "password").write_text(PASSWORD, encoding="utf-8")
        Path(folder, "password").chmod(0o644)
        create = [
            "--no-sync",
            "--no-locale",
            "-E",
            "UTF8",
            "-A",
            "scram-sha-256",
            "-U",
            USER,
            "--pwfile=password",
        ]
        subprocess.run([programs / "initdb", *create, "-D", "data"], check=True, **options)
        port = free_port()
        settings = ["-h", "127.0.0.1", "-p", str(port), "-k", "", "-F", "-c", "log_min_messages=fatal"]
        process = subprocess.Popen(
            [programs / "postgres", "-D", "data", *settings], stderr=subprocess.DEVNULL, **options
        )

        def connect(database="postgres"):
            return psycopg.connect(
                host="127.0.0.1", port=port, user=USER, password=PASSWORD, dbname=database, autocommit=True
            )

        try:
            deadline = time.monotonic() + 60
            while True:
                try:
                    connect().close()
                    break
                except psycopg.OperationalError:
                    assert process.poll() is None and time.monotonic() < deadline, "PostgreSQL did not start"
                    time.sleep(0.05)
            yield connect, port
        finally:
            process.send_signal(signal.SIGQUIT)
            process.wait()
