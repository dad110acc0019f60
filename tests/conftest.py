import gc
import os
import secrets
import shutil
import sqlite3
import sys
import threading
import time
from contextlib import closing

import pytest
from hypothesis import settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# The tests start many processes, and each would compile the whole program again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
# As in the window, since Qt's objects must not die on another thread. See `pytest_runtest_logfinish`.
gc.disable()

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    group = parser.getgroup("heatrig", "a real instrument, for -m hardware")
    group.addoption("--rig", help="a rig file")
    group.addoption("--instrument", help="an instrument's name in that rig file")
    group.addoption("--driver", help="a built-in driver, instead of --rig")
    group.addoption("--resource", help="where the instrument is")
    group.addoption("--drive", help="an output of the rig file that may be set to 5%% for a moment")


def pytest_configure(config):
    config.addinivalue_line("markers", "hardware: driver checks that can be run on a real instrument")
    config.addinivalue_line("markers", "real_time: mostly waits, for a rig that runs by the real clock")


def pytest_collection_modifyitems(items):
    """One worker does the waiting at the start, while the others keep the cores busy."""
    items.sort(key=lambda item: not item.get_closest_marker("real_time"))


def pytest_collection_finish():
    """Spare the collector from going through every imported module again and again."""
    gc.freeze()


def pytest_runtest_logfinish():
    """Collect garbage between tests, and seldom."""
    new, collections, _ = gc.get_count()
    if new > 100_000:
        gc.collect(2 if collections > 10 else 0)


def pytest_sessionfinish():
    """pytest would collect five times over as it leaves."""
    gc.freeze()


@pytest.fixture(scope="session")
def homes(tmp_path_factory):
    return tmp_path_factory.mktemp("homes")


@pytest.fixture(autouse=True)
def private_home(homes, monkeypatch):
    """Keep locks, engine handles and window settings away from the user's own."""
    # It is made only if the test needs it. Some disks take 3 ms to remove a folder.
    home = homes / secrets.token_hex(8)
    monkeypatch.setenv("HEATRIG_HOME", str(home))
    monkeypatch.setenv("PROGRAMDATA", str(homes))
    monkeypatch.delenv("HEATRIG_TRACEBACK", raising=False)
    yield home
    shutil.rmtree(home, ignore_errors=True)


@pytest.fixture(scope="session")
def migrated(tmp_path_factory):
    """The statements that build what the migrations build."""
    from db.database import Database

    path = tmp_path_factory.mktemp("migrated") / "empty.db"
    Database(path, "create").close()
    with closing(sqlite3.connect(path)) as connection:
        return [each for each in connection.iterdump() if each.startswith(("CREATE", "INSERT"))]


@pytest.fixture(autouse=True)
def quick_databases(migrated, monkeypatch):
    """A new database is not made through Alembic again, except in tests/db and in other processes."""
    from db.versions import upgrade

    def build(connection):
        if connection.exec_driver_sql("SELECT count(*) FROM sqlite_master").scalar():
            upgrade(connection)
        else:
            for statement in migrated:
                connection.exec_driver_sql(statement)

    monkeypatch.setattr("db.sqlite_file.upgrade", build)


@pytest.fixture
def engines_on_threads(monkeypatch):
    """A launched engine gets a thread in place of a process, which spares a second of imports.

    Its clients still find it by its handle and talk to it over its socket.
    """
    from heatrig.app.jobs import make_job
    from procedures.engine.loop import Quit
    from procedures.engine.session import Session
    from procedures.ipc import EngineClient, running_engines

    def launch(request):
        token = secrets.token_hex(8)
        session = Session(make_job(request), token=token)
        threads[session] = thread = threading.Thread(target=session.run, daemon=True)
        thread.start()
        while not (handles := [each for each in running_engines() if each.token == token]):
            assert thread.is_alive(), "the engine ended as it started"
            time.sleep(0.01)
        return EngineClient(handles[0])

    threads = {}
    for module in ("api", "live", "app.launch"):
        monkeypatch.setattr(f"heatrig.{module}.launch", launch)
    yield
    for session, thread in threads.items():
        session.send(Quit("the test is over"))
        thread.join(30)


@pytest.fixture
def cli(capsys):
    """Run the command in this process. Returns (exit status, standard output, standard error)."""
    from heatrig.cli import main

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as exit_:
            status = exit_.code
        return (status, *capsys.readouterr())

    return run
