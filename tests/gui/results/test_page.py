"""Stored runs in the results view and the strip charts."""

import math
import threading
from pathlib import Path

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QComboBox

from daq.errors import InputError
from daq.records import Column, RunHeader
from db.database import Database
from gui.run import reading
from gui.run.reading import resume_request
from procedures.commands import Requeue
from procedures.events import PointRecorded
from tests.db.records import block
from tests.gui.doubles import PLAN, RIG, buttons, cells, click, question, store_run, type_in

FLOWS = (0.005, 0.01, 0.02, 0.04)


@pytest.fixture
def database(tmp_path):
    return str(tmp_path / "runs.db")


@pytest.fixture
def results(qtbot, window, database):
    window.context.navigator.open_run.emit(database, store_run(database, FLOWS))
    qtbot.waitUntil(lambda: window.session is not None, timeout=30_000)
    page = window.page("results")
    qtbot.waitUntil(lambda: len(page.figure.view.markers) == len(FLOWS), timeout=30_000)
    window.grab()
    return page


def test_clicking_a_marker_shows_its_readings_budget_and_settling(qtbot, results):
    canvas = results.figure.view.canvas
    at = canvas.mapFromScene(canvas.box.mapViewToScene(results.figure.view.markers[1]))
    QTest.mouseClick(canvas.viewport(), Qt.MouseButton.LeftButton, pos=at)
    card = results.point
    assert card.title.text() == "Point 2"
    assert ["flow", "10.00", "", "g/s"] in cells(card.readings)
    assert cells(card.budget)[0][0] == "flow"
    assert sum(float(row[3].rstrip(" %")) for row in cells(card.budget)) == pytest.approx(100, abs=0.5)
    qtbot.waitUntil(lambda: card.trace is not None)
    assert (card.trace.start, card.trace.end) == (1001, 2000)


def test_the_basis_can_be_switched(results):
    click(results, "bulk")
    # Re = 4 W/(π D μ), with air's viscosity at 350 K.
    reynolds = 4 * 0.01 / (math.pi * 0.01 * 20.87e-6)
    assert 10 ** results.figure.view.markers[1].x() == pytest.approx(reynolds, rel=0.005)


def test_an_excluded_point_leaves_the_fit_and_its_reason_is_stored(qtbot, window, results, database):
    click(results, "Exclude…")
    type_in(question(window).edit, "door open\r")
    qtbot.waitUntil(lambda: any(series.excluded for series in results.figure.view.figure.series))
    assert cells(results.table)[3][-1].startswith("Excluded: door open")
    with Database(database) as stored:
        assert [point.excluded for point in stored.points(1)] == [None, None, None, "door open"]
    click(results, "Include again")
    qtbot.waitUntil(lambda: not any(series.excluded for series in results.figure.view.figure.series))


def test_a_sensor_is_left_out_of_one_point_as_a_revision(qtbot, window, results, database):
    results.point.tabs.setCurrentIndex(1)
    click(results, "Leave out or take back…")
    sensor, scope = question(window).choice, question(window).findChildren(QComboBox)[1]
    sensor.setCurrentText("Leave TW2 out")
    scope.setCurrentText("In point 4 alone")
    type_in(question(window).edit, "cracked weld\r")
    qtbot.waitUntil(lambda: [row.cells[0] for row in results.point.readings.rows if row.struck] == ["TW2"])
    with Database(database) as stored:
        assert stored.revision(1).note == "TW2 left out in point 4: cracked weld"
        assert [len(point.evidence.findings) for point in stored.points(1)] == [0, 0, 0, 1]


def test_an_earlier_run_is_laid_over_the_figure(qtbot, window, results, database):
    store_run(database, FLOWS[:2])
    click(results, "Compare with…")
    runs = question(window).list
    qtbot.waitUntil(lambda: runs.count() == 1)
    runs.item(0).setCheckState(Qt.CheckState.Checked)
    click(question(window), "Show")
    qtbot.waitUntil(lambda: "run 2 (simulated)" in [key.label for key in results.figure.view.legend.keys])
    assert results.figure.tabs.tabText(results.figure.tabs.count() - 1) == "Change against the baseline"


def test_zooming_into_the_distant_past_fetches_every_scan(qtbot, window, results):
    charts = window.page("live").charts
    qtbot.waitUntil(lambda: len(window.session.trend) == 4000)
    lane = charts.chart.lanes[0]
    lane.box.setXRange(90, 110, padding=0)
    lane.box.sigRangeChangedManually.emit([True, False])

    def spike():
        times, hottest = lane.rows[:, 0], lane.rows[:, 2]
        return times[hottest == 777.0].tolist(), len(times) > 20

    qtbot.waitUntil(lambda: spike() == ([100.0], True))


def test_a_long_run_shows_in_outline_until_every_scan_is_read(qtbot, window, database, monkeypatch):
    go_on, read_trend = threading.Event(), reading.read_trend
    monkeypatch.setattr(reading, "LONG_RUN", 1000)
    monkeypatch.setattr(reading, "read_trend", lambda *given: go_on.wait(30) and read_trend(*given))
    window.open_run(database, store_run(database, FLOWS))
    qtbot.waitUntil(lambda: bool(buttons(window, "Cancel")), timeout=30_000)
    charts = window.run_view.live.charts
    times, _, hottest = charts.chart.lanes[0].rows.T[:3]
    assert (times[0], times[-1], hottest.max()) == (1, 4000, 520)
    assert window.session.trend.forgotten(90, 110) == (86, 111)
    click(window, "Cancel")
    go_on.set()
    qtbot.waitUntil(lambda: len(window.session.points) == len(FLOWS))
    assert charts.outline.isVisible()
    click(window, "Read every scan")
    qtbot.waitUntil(lambda: not charts.outline.isVisible())
    assert (len(window.session.trend), charts.chart.lanes[0].rows[:, 2].max()) == (4000, 777)


def test_an_interrupted_run_offers_to_resume_with_its_stored_files(qtbot, window, database, monkeypatch):
    store_run(database, FLOWS[:1], outcome=None)
    requests = []
    monkeypatch.setattr(window.keeper, "start", requests.append)
    window.context.preferences.add_recent("databases", database)
    start = window.page("start")
    qtbot.waitUntil(lambda: bool(buttons(start, "Resume")))
    click(start, "Resume")
    qtbot.waitUntil(lambda: bool(requests))
    (request,) = requests
    assert (request.resume, request.simulate, request.database) == (True, True, database)
    assert [Path(path).read_text(encoding="utf-8") for path in (request.rig, request.plan)] == [RIG, PLAN]
    store_run(database)
    with pytest.raises(InputError, match="run 2 has used"):
        resume_request(database, 1)


def test_a_file_imported_without_a_rig_is_charted(qtbot, window, database):
    columns = (
        Column("inlet (degC)", "degC"),
        Column("outlet (top)", "degC"),
        Column("odd", "furlongs per glark"),
    )
    with Database(database, "create") as stored:
        writer = stored.start_run(RunHeader("", "", columns, None, "0", source="log.csv"))
        writer.add_scans(block(1, 50))
        writer.finish("imported", "")
    window.open_run(database, 1)
    qtbot.waitUntil(lambda: window.session is not None and len(window.session.trend) == 50)
    assert [key.label for key in window.page("live").charts.chart.legends[0].keys] == [
        "in K",
        "inlet",
        "outlet (top)",
    ]
    assert "without a rig" in window.page("results").text()


def test_a_point_lands_in_the_open_figure_and_can_be_queued_again(qtbot, window, engine, tmp_path):
    page = window.page("results")
    with Database(other := tmp_path / "other.db", "create") as stored:
        points = stored.points(store_run(other, FLOWS[:2]))
    engine.say(*map(PointRecorded, points))
    qtbot.waitUntil(lambda: len(page.figure.view.markers) == 2)
    click(page, "Take again")
    assert engine.sent == [Requeue(2)]


def test_tabs_that_do_not_fit_give_way_to_a_list(qtbot, window, results):
    card = results.figure
    assert (card.tabs.isVisible(), card.list.isVisible()) == (True, False)
    results.point.setMinimumWidth(1000)
    qtbot.waitUntil(card.list.isVisible)
    QTest.keyClick(card.list, Qt.Key.Key_Down)
    assert not card.tabs.isVisible()
    assert card.view.figure.key != window.page("live").panels.figure.figure.key


def test_the_database_is_never_opened_on_the_thread_that_draws(qtbot, window, database, monkeypatch):
    run, threads, opening = store_run(database, FLOWS[:1]), [], Database.__init__

    def watched(*arguments, **options):
        threads.append(threading.current_thread())
        opening(*arguments, **options)

    monkeypatch.setattr(Database, "__init__", watched)
    window.context.preferences.add_recent("databases", database)
    window.open_run(database, run)
    qtbot.waitUntil(lambda: window.session is not None and len(window.session.trend) > 0, timeout=30_000)
    qtbot.waitUntil(lambda: window.page("results").point.trace is not None)
    click(window, "Note…")
    type_in(question(window).edit, "checked\r")
    qtbot.waitUntil(lambda: any(entry.text == "checked" for entry in window.session.log))
    click(window, "Export and report…")
    qtbot.waitUntil(lambda: not window.page("history").is_loading, timeout=30_000)
    assert len(threads) >= 5
    assert threading.main_thread() not in threads


def test_the_start_page_sees_a_run_end_that_the_window_is_not_attached_to(qtbot, window, database):
    window.page("start")._recheck.setInterval(100)
    with Database(database, "create") as stored:
        writer = stored.start_run(RunHeader("tube", RIG, (Column("TW1", "K"),), 1.7e9, "0"))
        window.context.preferences.add_recent("databases", database)
        qtbot.waitUntil(lambda: bool(buttons(window, "Attach")), timeout=30_000)
        writer.finish("finished", "")
    qtbot.waitUntil(lambda: bool(buttons(window, "Open")), timeout=30_000)
    assert not buttons(window, "Attach")
