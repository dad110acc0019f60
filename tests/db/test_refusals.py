"""What is refused, what is left untouched, and what survives a failing disk."""

import os
import shutil
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import pytest

from daq.errors import InputError
from db import sqlite_file
from db.database import Database, StorageError
from db.network import location_warning
from tests.db.records import block, header, point, scan

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions and limits")


@pytest.fixture(scope="module")
def good_bytes(tmp_path_factory):
    path = tmp_path_factory.mktemp("good") / "run.db"
    with Database(path, "create") as database:
        writer = database.start_run(header(64))
        writer.add_scans(block(1, 200, 64))
        writer.finish("finished")
    return path.read_bytes()


@pytest.fixture
def path(good_bytes):
    # Not tmp_path, whose parents only their owner may enter.
    with TemporaryDirectory() as folder:
        Path(folder, "run.db").write_bytes(good_bytes)
        yield Path(folder, "run.db")


def folder_contents(path):
    return {each.name: each.read_bytes() for each in path.parent.iterdir() if not each.name.endswith("-shm")}


def run_sql(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


def leave_as_after_a_crash(path, script):
    """With the script's commits still in the -wal file."""
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)
        kept = [shutil.copy(f"{path}{ending}", f"{path}{ending}.kept") for ending in ("", "-wal")]
    for copy in kept:
        Path(copy).replace(copy.removesuffix(".kept"))


def make_foreign(path, script="CREATE TABLE runs (x); INSERT INTO runs VALUES (1)"):
    path.unlink()
    run_sql(path, script)


def overwrite_a_page(path):
    data = bytearray(path.read_bytes())
    data[-40960:-36864] = b"\xa5" * 4096
    path.write_bytes(data)


NEWER = "UPDATE alembic_version SET version_num = '0099'"
SPOILERS = {
    "text": (lambda path: path.write_text("time,T\n0,20\n" * 100), "not a heatrig database"),
    "one byte": (lambda path: path.write_text("x"), "not a heatrig database"),
    "foreign": (make_foreign, "another program's"),
    "foreign with Alembic and WAL": (
        lambda path: make_foreign(
            path, "PRAGMA journal_mode = WAL; CREATE TABLE alembic_version (version_num)"
        ),
        "another program's",
    ),
    "newer": (lambda path: run_sql(path, NEWER), "newer heatrig .format 99"),
    "newer after a crash": (lambda path: leave_as_after_a_crash(path, NEWER), "newer heatrig"),
    "cut short": (lambda path: path.write_bytes(path.read_bytes()[:-50_000]), "damaged"),
    "page overwritten": (overwrite_a_page, "damaged"),
    "table dropped": (lambda path: run_sql(path, "DROP TABLE log"), "damaged .the table log"),
}


@pytest.mark.parametrize("kind", SPOILERS)
def test_a_bad_database_is_refused_and_left_byte_for_byte(path, kind):
    spoil, message = SPOILERS[kind]
    spoil(path)
    before = folder_contents(path)
    for mode in ("read", "write", "create"):
        with pytest.raises(InputError, match=message):
            Database(path, mode)
        assert folder_contents(path) == before


def test_damage_in_a_file_too_large_to_check_is_named_when_it_is_met(path, monkeypatch):
    monkeypatch.setattr(sqlite_file, "CHECK_ON_READING_BYTES", 0)
    overwrite_a_page(path)
    with Database(path) as database:
        assert len(database.scans(1, last=20)) == 20
        with pytest.raises(InputError, match="damaged"):
            database.scans(1)


@pytest.mark.parametrize(
    "spoiled", ["raw = x'0102'", "raw = 'text'", "statuses = x'ffff01'", "statuses = x'01'"]
)
def test_a_damaged_row_is_named(path, spoiled):
    run_sql(path, f"UPDATE scans SET {spoiled} WHERE number = 7")
    with Database(path) as database, pytest.raises(InputError, match="damaged"):
        database.scans(1)


def test_a_path_that_cannot_be_a_database_is_refused(tmp_path):
    with pytest.raises(InputError, match="no such database"):
        Database(tmp_path / "absent.db", "write")
    with pytest.raises(InputError, match="no folder"):
        Database(tmp_path / "absent" / "run.db", "create")
    with pytest.raises(InputError, match="is a folder"):
        Database(tmp_path, "create")
    with pytest.raises(InputError):
        Database(tmp_path / ("long" * 100), "create")
    assert list(tmp_path.iterdir()) == []


def test_several_programs_can_create_one_database_at_once(tmp_path):
    def start(_):
        with Database(tmp_path / "new.db", "create") as database:
            return database.start_run(header()).run_id

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(start, range(4))) == [1, 2, 3, 4]


def test_reading_changes_nothing_and_leaves_nothing(path):
    before = folder_contents(path)
    with Database(path) as database:
        assert len(database.scans(1)) == 200
        with pytest.raises(StorageError, match="reading only"):
            database.start_run(header())
    assert folder_contents(path) == before
    assert list(path.parent.iterdir()) == [path]


@contextmanager
def as_ordinary_user():
    """Root may write anywhere, so the tests give that up for a moment."""
    if os.geteuid() != 0:
        yield
        return
    os.setresuid(65534, 65534, 0)
    try:
        yield
    finally:
        os.setresuid(0, 0, 0)


@posix_only
@pytest.mark.parametrize(("file_mode", "folder_mode"), [(0o444, 0o777), (0o666, 0o555), (0o444, 0o555)])
@pytest.mark.parametrize("crashed", [False, True])
def test_read_only_places_can_be_read_but_not_written(path, file_mode, folder_mode, crashed):
    if crashed:
        leave_as_after_a_crash(path, "DELETE FROM scans WHERE number > 150")
    before = folder_contents(path)
    for each in path.parent.iterdir():
        each.chmod(file_mode)
    path.parent.chmod(folder_mode)
    with as_ordinary_user():
        with Database(path) as database:
            assert len(database.scans(database.run())) == (150 if crashed else 200)
        with pytest.raises(InputError, match="cannot be written"):
            Database(path, "write")
    assert folder_contents(path) == before


def test_a_locked_database_fails_and_then_goes_on(path, monkeypatch):
    assert sqlite_file.BUSY_SECONDS <= 5
    monkeypatch.setattr(sqlite_file, "BUSY_SECONDS", 0.05)
    with Database(path, "write") as database, closing(sqlite3.connect(path)) as other:
        writer = database.start_run(header())
        writer.add_scan(scan(1))
        other.execute("BEGIN EXCLUSIVE")
        writes = {writer.add_scan: scan(2), writer.add_scans: block(2, 3), writer.add_point: point()}
        for write, record in writes.items():
            with pytest.raises(StorageError, match="locked by another program"):
                write(record)
        assert database.run().scan_count == 1
        other.rollback()
        writer.add_scan(scan(2))
        assert database.scans(2).numbers.tolist() == [1, 2]


@posix_only
def test_a_disk_that_fills_loses_nothing_committed(path):
    code = """
import resource, sys
from db.database import Database, StorageError
from tests.db.records import header, scan
with Database(sys.argv[1], "write") as database:
    writer = database.start_run(header(64))
    resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))
    try:
        for number in range(1, 10_000):
            writer.add_scan(scan(number, 64))
    except StorageError as error:
        print(number - 1, error)
"""
    output = subprocess.run(
        [sys.executable, "-c", code, path], capture_output=True, text=True, check=True
    ).stdout
    stored, message = output.split(maxsplit=1)
    assert "full" in message
    with Database(path, "write") as database:
        assert [(run.scan_count, run.outcome) for run in database.runs()] == [
            (200, "finished"),
            (int(stored), "interrupted"),
        ]
        assert database.scans(2).raw.tobytes() == block(1, int(stored), 64).raw.tobytes()


@posix_only
def test_network_and_synced_folders_get_a_warning(monkeypatch, path):
    mounts = [("/", "ext4"), ("/mnt/lab", "cifs"), ("/mnt/lab/usb", "vfat"), ("/home", "nfs4")]
    partitions = [SimpleNamespace(mountpoint=place, fstype=kind, opts="rw") for place, kind in mounts]
    monkeypatch.setattr("psutil.disk_partitions", lambda all: partitions)
    for remote in (Path("/mnt/lab/a.db"), Path("/home/me/a.db"), PureWindowsPath(r"\\server\share\a.db")):
        assert "network drive" in location_warning(remote)
    assert "OneDrive - Uni may copy" in location_warning(Path("/users/me/OneDrive - Uni/a.db"))
    assert (
        location_warning(Path("/mnt/laboratory/a.db")) is location_warning(Path("/mnt/lab/usb/a.db")) is None
    )
    partitions.append(SimpleNamespace(mountpoint=str(path.parent.resolve()), fstype="NTFS", opts="rw,remote"))
    with Database(path) as database:
        assert "network drive" in database.warnings[0]


@posix_only
def test_a_database_on_a_full_disk_can_still_be_read(path):
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        with Database(path) as database:
            count = len(database.scans(1))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert count == 200


def test_listing_the_runs_folds_a_crashs_wal_file_in(path, cli):
    leave_as_after_a_crash(path, "DELETE FROM scans WHERE number > 150")
    assert " 150 " in cli("runs", path)[1]
    assert list(path.parent.iterdir()) == [path]
    assert " 150 " in cli("runs", path)[1]
