"""Copies of a database that is being written, or whose writer was killed."""

import shutil
import subprocess
import sys

import pytest

from db import writer as writer_module
from db.database import Database
from tests.db.records import header, scan


def count(path):
    with Database(path) as database:
        return database.run().scan_count


@pytest.fixture
def writing(tmp_path):
    with Database(tmp_path / "runs.db", "create") as database:
        writer = database.start_run(header())
        for number in range(1, 41):
            writer.add_scan(scan(number))
        yield writer


def test_a_backup_during_a_run_is_whole_in_one_file_and_can_be_renewed(cli, writing, tmp_path):
    (folder := tmp_path / "safe").mkdir()
    assert cli("backup", tmp_path / "runs.db", folder / "copy.db")[0] == 0
    writing.add_scan(scan(41))
    assert "1 run with 41 scans" in cli("backup", tmp_path / "runs.db", folder / "copy.db")[1]
    assert [path.name for path in folder.iterdir()] == ["copy.db"]
    assert count(folder / "copy.db") == 41


def test_a_backup_overwrites_nothing_else(cli, writing, tmp_path):
    live, copy, notes = tmp_path / "runs.db", tmp_path / "copy.db", tmp_path / "notes.txt"
    cli("backup", live, copy)
    writing.add_scan(scan(41))
    notes.write_text("mine")
    for source, target in (
        (copy, live),
        (live, live),
        (live, f"{live}-wal"),
        (live, notes),
        (live, tmp_path),
    ):
        assert cli("backup", source, target)[0] == 2
    assert (count(live), notes.read_text()) == (41, "mine")


def test_a_backup_after_a_crash_holds_what_was_only_in_the_wal_file(cli, tmp_path):
    code = """
import os, sys
from db.database import Database
from tests.db.records import header, scan
writer = Database(sys.argv[1], "create").start_run(header())
for number in range(1, 41):
    writer.add_scan(scan(number))
os._exit(1)
"""
    subprocess.run([sys.executable, "-c", code, tmp_path / "runs.db"], check=False)
    assert (tmp_path / "runs.db-wal").stat().st_size
    assert cli("backup", tmp_path / "runs.db", tmp_path / "copy.db")[0] == 0
    assert count(tmp_path / "copy.db") == 40


def test_a_copy_of_the_main_file_lacks_only_the_last_moments(writing, tmp_path, monkeypatch):
    monkeypatch.setattr(writer_module, "CHECKPOINT_SECONDS", 0.0)
    writing.add_scan(scan(41))
    monkeypatch.setattr(writer_module, "CHECKPOINT_SECONDS", 3600.0)
    writing.add_scan(scan(42))
    shutil.copyfile(tmp_path / "runs.db", tmp_path / "copy.db")
    assert count(tmp_path / "copy.db") == 41
