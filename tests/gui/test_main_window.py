"""The window's widgets against real engines on simulated rigs."""

import dataclasses

import psutil
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QComboBox

from db.database import Database
from gui.control.watching import WatchDialog
from gui.widgets.basic import Banner
from heatrig.app.gui_services import find_engine
from procedures.ipc import running_engines
from procedures.ipc.pages import find_page
from tests.gui.doubles import click, question, questions, type_in


@pytest.fixture
def until(qtbot):
    def wait(condition):
        try:
            qtbot.waitUntil(lambda: bool(condition()), timeout=60_000)
        except qtbot.TimeoutError:
            banners = [each for each in QApplication.allWidgets() if isinstance(each, Banner)]
            pytest.fail(f"the window says {[each.label.text() for each in banners if each.isVisible()]}")

    return wait


def start(window, until, example):
    request = window.context.services.demo_request(example)
    window.context.navigator.start_run.emit(dataclasses.replace(request, speed=20.0))
    until(lambda: window.session and window.session.frame)
    return window.session


def inject(window, until, fault):
    click(window, "Fault…")
    until(lambda: questions(window))
    choice = question(window).findChild(QComboBox)
    choice.setCurrentIndex(choice.findData(fault))
    click(question(window), "Inject")


def heater(session):
    return session.frame.levels["heater"] if session.frame else None


def test_a_trip_its_reset_and_an_emergency_stop(window, until, engines_on_threads):
    session = start(window, until, "tube")
    until(lambda: heater(session))
    inject(window, until, "loss-of-air")
    until(lambda: window.alerts.reset.isVisible() and heater(session) == 0)
    assert window.alerts.alarm.label.text().startswith("TRIPPED")
    assert window.run_view.bar.phase.text() == "Tripped"
    assert not window.run_view.bar.set_points.isEnabled()

    inject(window, until, "repair")
    until(lambda: (session.frame.values[session.subject.rig.index["flow"]] or 0) > 0.002)
    click(window, "Reset trip")
    until(lambda: window.run_view.bar.phase.text() == "Paused")
    assert heater(session) == 0
    click(window, "Continue")
    until(lambda: heater(session))

    click(window, "Start")
    QTest.mousePress(window.top.emergency_stop, Qt.MouseButton.LeftButton)
    until(lambda: heater(session) == 0 and window.alerts.reset.isVisible())
    assert "TRIPPED: emergency stop" in window.alerts.alarm.label.text()
    until(lambda: [e.kind for e in session.log if e.kind in ("trip", "reset")] == ["trip", "reset", "trip"])


def test_gauges_are_read_in_one_form_that_outlasts_new_frames(window, until, engines_on_threads):
    session = start(window, until, "manual-tube")
    banner = window.alerts.prompt
    until(lambda: list(banner.edits) == ["barometer", "p_meter"])
    prompt, count = session.frame.prompt, session.frame.count
    type_in(banner.edits["barometer"], "75\r")
    type_in(banner.edits["p_meter"], "12\r")
    assert banner.hint.text() == "Barometer: 75 is outside its range, 650 to 800 mmHg"
    type_in(banner.edits["barometer"], "750,5")
    until(lambda: session.frame.count > count + 2)
    assert session.frame.prompt == prompt
    click(banner, "Enter")
    place = session.subject.rig.index["barometer"]
    until(lambda: session.frame.values[place] == pytest.approx(750.5 * 133.3224, rel=1e-6))
    until(lambda: banner.label.text().endswith(" scfm"))
    assert not window.notice.isVisible()


def test_closing_attaching_again_losing_the_engine_and_resuming(open_window, until):
    first = open_window()
    click(first.page("start").examples["tube"].parentWidget(), "Run")
    until(lambda: first.session and first.session.frame and first.session.frame.count > 10)
    assert first.top.simulated.isVisible()
    click(first, "Record now")
    until(lambda: first.session.points)
    assert not first.close()
    click(question(first), "Leave it running")
    assert not first.isVisible()

    second = open_window()
    second.attach(handle := find_engine(None, None, False))
    until(
        lambda: (
            second.session
            and second.session.frame
            and second.session.trend.start < 2 < len(second.session.trend)
        )
    )
    assert (second.session.subject.run_id, second.session.points[0].step) == (1, 1)

    psutil.Process(handle.pid).kill()
    until(lambda: second.run_view.bar.phase.text() == "Engine lost")
    assert second.run_view.live.readouts["Re_bulk"].value == "–"
    assert not second.top.emergency_stop.isEnabled()
    lost = second.session
    click(second, "Resume the run")
    until(lambda: second.session is not lost and second.session.frame)
    assert (second.session.subject.run_id, second.session.points[0].step) == (1, 1)
    assert second.session.frame.step > 1

    assert not second.close()
    click(question(second), "Stop the run")
    until(lambda: not second.isVisible() and not running_engines())
    with Database(handle.database) as database:
        assert [run.outcome for run in database.runs()] == ["stopped"]


def test_a_rig_that_only_logs_shows_its_channels_and_offers_its_page(
    window, until, tmp_path, engines_on_threads
):
    (tmp_path / "rig.toml").write_text("""
        instruments.scanner = { driver = "keysight-34970a", resource = "COM3" }
        channels.oven = { label = "Top <shelf>", instrument = "scanner", input = 101, sensor = "K" }
        """)
    window.context.preferences.set_units("metric")
    window.start_run(window.context.services.rehearsal_request(str(tmp_path / "rig.toml"), None))
    until(lambda: window.running and window.running.frame)
    live, bar = window.run_view.live, window.run_view.bar
    (readout,) = live.readouts.values()
    assert (readout.accessibleName(), readout.unit, 15 < float(readout.value) < 30) == (
        "Top <shelf>",
        "°C",
        True,
    )
    assert not (live.equilibrium.isVisible() or bar.set_points.isVisible())

    click(bar, "Watch…")
    dialog = window.findChild(WatchDialog)
    click(dialog, "Start the page")
    until(lambda: dialog.page)
    try:
        assert dialog.address.text().startswith("http://127.0.0.1:")
        assert dialog.code.pixmap().width() > 150
    finally:
        click(dialog, "Stop the page")
    until(lambda: find_page(window.running.subject.database) is None)
