import json
import shutil
import subprocess
import sys
import traceback
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from uuid import uuid4

import numpy as np
import pytest

from daq.errors import HeatrigError, InputError
from daq.records import Calibration, LogEntry, Scan, Status
from db.archive import sync
from db.database import Database, Revision
from db.postgres import parse_address
from tests.db import postgres
from tests.db.records import START, block, header, point, scan
from tests.exchange.report import campaign

SECRET_PARTS = ("s3cr", "pa:ss", "#word")


@pytest.fixture(scope="module")
def server():
    with postgres.server() as running:
        yield running


@pytest.fixture
def archive(server):
    """The address of a new, empty database. Its password is typed bare, as people do."""
    connect, port = server
    name = f"lab_{uuid4().hex}"
    with connect() as owner:
        owner.execute(f"CREATE DATABASE {name}")
    return f"postgresql://{postgres.USER}:{postgres.PASSWORD}@127.0.0.1:{port}/{name}"


def add_run(path, scans=5, rig_name="Tube", width=3):
    with Database(path, "create") as database:
        writer = database.start_run(header(width, rig_name=rig_name, notes="100 % ΔT 'quoted'"))
        writer.add_scans(block(1, scans, width))
        writer.add_scan(Scan(scans + 1, 1e6, None, np.full(width, np.nan), {1: Status.OPEN}, (0.5,)))
        writer.add_point(point())
        writer.add_log(LogEntry("note", "hello", 1.0, START))
        writer.add_calibration(Calibration("heat_loss", rig_name, START, {"k": 0.1}))
        writer.finish("finished")
    return path


def actions(path, address):
    with Database(path) as source:
        return [synced.action for synced in sync(source, address)]


def contents(location):
    """Everything about each run, by uuid, but for what an archive numbers or adds itself."""
    with Database(location) as database:
        return {
            info.uuid: (
                replace(info, id=0, origin=""),
                [database.points(info, each.number) for each in database.revisions(info)],
                database.revisions(info),
                database.log(info),
                database.calibrations_made(info),
                [getattr(database.scans(info), name).tobytes() for name in block(1, 1).__slots__],
                database.last_scan(info).ages,
            )
            for info in database.runs()
        }


def test_sync_copies_whole_runs_once_and_the_commands_read_them(tmp_path, archive, cli):
    path = add_run(add_run(tmp_path / "tube.db"))
    before = path.read_bytes()
    assert cli("sync", path, archive) == (
        0,
        "Run 1: copied as run 1 of the archive.\nRun 2: copied as run 2 of the archive.\n",
        "",
    )
    assert actions(path, archive) == ["unchanged", "unchanged"]
    assert contents(archive) == contents(path)
    assert path.read_bytes() == before
    assert json.loads(cli("runs", archive, "--format", "json")[1])[1]["origin"].endswith(": tube.db, run 2")
    for options in (["--scans"], ["--format", "json"]):
        assert cli("export", archive, *options) == (0, cli("export", path, *options)[1], "")
    with Database(archive, "write") as database, pytest.raises(InputError, match="is an archive"):
        database.start_run(header())


def test_the_record_of_an_archived_run_is_that_of_the_file(tmp_path, archive):
    path = campaign.store(tmp_path / "tube.db")
    actions(path, archive)
    assert campaign.words(campaign.record_of(archive)) == campaign.words(campaign.record_of(path))


def test_later_changes_follow_and_an_older_copy_undoes_none(tmp_path, archive, cli):
    path = tmp_path / "tube.db"
    with Database(path, "create") as database:
        writer = database.start_run(header())
        writer.add_scans(block(1, 3))
        writer.add_point(point())
        assert actions(path, archive) == ["running"]
        assert contents(archive) == {}
    assert actions(path, archive) == ["copied"]
    older = shutil.copy(path, tmp_path / "older.db")
    with Database(path, "write") as database:
        with database.resume_run(1) as writer:
            writer.add_scan(scan(4))
            writer.add_point(point(2))
            writer.finish("finished")
        database.exclude_point(1, 1, "door open")
        database.add_revision(
            1, Revision(2, "", (), "0.1.0", START), [point(h=1.0, number=n) for n in (1, 2)]
        )
    assert actions(path, archive) == ["updated"]
    assert actions(older, archive) == ["unchanged"]
    with Database(older, "write") as database:
        database.exclude_point(1, 1, "another reason")
    status, output, _ = cli("sync", older, archive)
    assert (status, "not copied" in output) == (1, True)
    assert contents(archive) == contents(path)


@contextmanager
def sync_held_midway(path, address):
    """A process that has sent part of its second run, and waits there."""
    code = (
        "import sys; from db.archive import sync; from db.database import Database\n"
        "def hold(scans):\n"
        "    if scans > 100: print(scans, flush=True); sys.stdin.read()\n"
        "list(sync(Database(sys.argv[1]), sys.argv[2], hold))"
    )
    command = [sys.executable, "-c", code, path, address]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        try:
            yield child
        finally:
            child.kill()


def test_two_rigs_sync_at_once_and_one_is_killed_midway(tmp_path, archive):
    # The rigs share a name, and both have a run 1 and a run 2.
    first = add_run(add_run(tmp_path / "a.db"), scans=5000, width=64)
    second = add_run(add_run(tmp_path / "b.db"), scans=4000)
    with sync_held_midway(first, archive) as child:
        assert 100 < int(child.stdout.readline()) < 5000
        assert actions(second, archive) == ["copied", "copied"]
        child.kill()
    whole = contents(first) | contents(second)
    killed = list(whole)[1]
    assert contents(archive) == {uuid: run for uuid, run in whole.items() if uuid != killed}
    assert actions(first, archive) == ["unchanged", "copied"]
    assert contents(archive) == whole


def test_the_same_file_synced_twice_at_once_into_an_empty_archive_is_copied_once(tmp_path, archive):
    path = add_run(tmp_path / "a.db", scans=3000)
    with ThreadPoolExecutor(3) as pool:
        outcomes = sorted(pool.map(actions, [path] * 3, [archive] * 3))
    assert outcomes == [["copied"], ["unchanged"], ["unchanged"]]
    assert contents(archive) == contents(path)


def test_a_newer_or_foreign_archive_is_refused(tmp_path, server, archive):
    path = add_run(tmp_path / "a.db")
    with server[0](archive.rpartition("/")[2]) as owner:
        with pytest.raises(InputError, match="holds no runs"):
            Database(archive)
        owner.execute("CREATE TABLE runs (distance int)")
        with pytest.raises(InputError, match="another program's"):
            actions(path, archive)
        owner.execute("ALTER TABLE runs RENAME TO jogs")
        assert actions(path, archive) == ["copied"]
        assert owner.execute('SELECT h, "Re_bulk" FROM current_points').fetchall() == [(123.4, 2e4)]
        owner.execute("UPDATE alembic_version SET version_num = '0099'")
        with pytest.raises(InputError, match="newer heatrig"):
            actions(path, archive)


def test_no_error_shows_the_password(tmp_path, server, archive, cli):
    path = add_run(tmp_path / "a.db")
    port, secret = server[1], postgres.PASSWORD
    addresses = {
        archive.replace(secret, f"{secret}x"): "password authentication failed",
        f"{archive}_absent": "does not exist",
        f"postgresql://lab@127.0.0.1:{port}/absent?password={secret}": "does not exist",
        archive.replace(str(port), "port"): "not understood",
        archive.replace("postgresql", "mysql"): "not understood",
        archive.replace("://", ":/"): "not understood",
        f"host=127.0.0.1 port={port} password={secret}": "not understood",
    }
    for address, cause in addresses.items():
        with pytest.raises(HeatrigError, match=cause) as caught:
            Database(address)
        shown = "".join([*traceback.format_exception(caught.value), *cli("sync", path, address)[1:]])
        assert not any(part in shown for part in SECRET_PARTS), shown


@pytest.mark.parametrize(
    ("address", "parts"),
    [
        ("postgres://me:p%40ss@lab.example:5433/runs", ("me", "p@ss", "lab.example", 5433, "runs")),
        ("postgresql+psycopg://me:a@b/c?d@[::1]/runs", ("me", "a@b/c?d", "::1", None, "runs")),
        ("postgresql://me@cloud@host/runs?sslmode=require", ("me@cloud", None, "host", None, "runs")),
        ("postgresql:///runs", (None, None, None, None, "runs")),
    ],
)
def test_addresses_are_read_as_people_write_them(address, parts):
    url = parse_address(address)
    assert (url.username, url.password, url.host, url.port, url.database) == parts


def test_sync_will_not_make_a_file_of_a_mistyped_address(tmp_path, cli):
    status, _, error = cli("sync", add_run(tmp_path / "a.db"), tmp_path / "archive")
    assert (status, "postgresql://" in error, (tmp_path / "archive").exists()) == (2, True, False)


def test_a_second_account_needs_only_the_rights_that_the_manual_names(tmp_path, server, archive):
    actions(add_run(tmp_path / "a.db"), archive)
    address = archive.replace(f"{postgres.USER}:{postgres.PASSWORD}", "guest:guest")
    path = add_run(tmp_path / "b.db")
    with server[0](archive.rpartition("/")[2]) as owner:
        owner.execute("CREATE USER guest PASSWORD 'guest'")
        with pytest.raises(HeatrigError, match="permission denied"):
            actions(path, address)
        owner.execute("GRANT SELECT, INSERT, UPDATE ON ALL TABLES IN SCHEMA public TO guest")
        owner.execute("GRANT USAGE ON SEQUENCE runs_id_seq TO guest")
    assert actions(path, address) == ["copied"]
