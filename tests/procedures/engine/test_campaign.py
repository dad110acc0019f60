"""A short part of benchmarks/safety.py, and proof that its audit can fail."""

import contextlib
import sqlite3

from benchmarks.safety_audit import Witness, audit
from benchmarks.safety_faults import inject_faults
from procedures.events import ScanCommitted, Started
from tests.procedures.rigs import WARM, plan_of, play


def test_faults_at_random_moments_break_no_promise(tmp_path):
    tally = inject_faults(tmp_path, 60)
    assert tally.breaches == []
    assert min(tally.trips, tally.resumes, tally.values) > 0


def test_the_audit_finds_a_lost_scan_a_late_reply_and_a_doubled_point(tmp_path):
    witness = Witness()

    def watch(event, session):
        if isinstance(event, Started):
            witness.watch(session.job.simulated.simulation)
            # Until its next update the analyzer holds a sample from before the witness came.
            session.job.runtime.clock.sleep(0.25)

    played = play(tmp_path, plan_of(WARM + "\nrepeat = 2", hold="1 s"), listen=watch)
    scans = [event.count for event in played.of(ScanCommitted)]
    assert audit(played.database, scans, [1, 2], witness)[1] == []
    for damage, breach in (
        ("UPDATE scans SET raw = (SELECT raw FROM scans WHERE number = 7) WHERE number = 9", "scan 9 has TW"),
        ("DELETE FROM scans WHERE number = 9", "scan 9 was announced and is lost"),
        ("UPDATE points SET step = 1", "step 1 is stored twice"),
    ):
        with contextlib.closing(sqlite3.connect(played.database)) as database, database:
            database.execute(damage)
        assert any(found.startswith(breach) for found in audit(played.database, scans, [1, 2], witness)[1])
