import csv
import sys
import threading
from types import SimpleNamespace

import pytest
from PySide6.QtCore import QSize, Qt
from PySide6.QtTest import QTest

from daq.records import Column, RunHeader
from db.archive import sync
from db.database import Database
from gui.background import Progress
from gui.history import HistoryPage
from gui.history.task import file_stem
from gui.widgets.dialogs import TextQuestion
from tests.db import postgres
from tests.gui.hands import answering, pick, press, type_into, unnamed_fields

RIG = """\
name = "Bench"

[section]
kind = "duct"
diameter = "10 mm"
heated_length = "600 mm"

[channels]
T_in = { role = "inlet_temperature", unit = "degC" }
T_out = { role = "outlet_temperature", unit = "degC" }
TW = { role = "wall_temperature", unit = "degC" }
flow = { role = "mass_flow", unit = "g/s" }
power = { role = "heater_power", unit = "W" }
"""


def finish(qtbot, page, task):
    qtbot.waitUntil(lambda: not task.busy and not page.is_loading, timeout=30_000)
    return task.banner.label.text()


def tab(page, name):
    bar = page.tabs.tabBar()
    place = [bar.tabText(each) for each in range(bar.count())].index(name)
    QTest.mouseClick(bar, Qt.MouseButton.LeftButton, pos=bar.tabRect(place).center())
    return page.tabs.currentWidget().widget()


def click_row(page, place, modifier=Qt.KeyboardModifier.NoModifier):
    middle = page.grid.visualItemRect(page.grid.item(place, 2)).center()
    QTest.mouseClick(page.grid.viewport(), Qt.MouseButton.LeftButton, modifier, middle)


@pytest.fixture
def page(qtbot, context, tmp_path):
    """Run 1 has been imported through the page, and has one point. Run 2 is real and was interrupted."""
    (tmp_path / "rig.toml").write_text(RIG)
    rows = "".join(f"{second};20,0;70,0;145,0;10,0;503\n" for second in range(0, 60, 2))
    (tmp_path / "log.csv").write_text("Time (s);T_in;T_out;TW;flow;power\n" + rows)
    page = HistoryPage(context)
    qtbot.addWidget(page)
    page.resize(1366, 660)
    page.show()
    press(page, "Import a log")
    task = page.import_
    for field, text in (
        (task.file.line, f'"{tmp_path / "log.csv"}"'),
        (task.rig.line, str(tmp_path / "rig.toml")),
        (task.stretch, "10 s to end"),
        (task.record["specimen"], "<b>Polished</b> tube"),
    ):
        field.setText(text)
    with answering(tmp_path / "runs.db"):
        press(task, "Import")
    assert finish(qtbot, page, task) == "Stored as run 1: 30 scans of 5 channels, 1 point."
    with Database(tmp_path / "runs.db", "write") as database:
        database.start_run(RunHeader("Bench", RIG, (Column("TW", "degC"),), 1.9e9, "0", notes="leaky joint"))
    context.navigator.runs_changed.emit()
    qtbot.waitUntil(lambda: len(page.listed) == 2)
    return page


def test_runs_are_searched_previewed_and_opened(qtbot, page, context, tmp_path):
    assert [(row[0], row[5]) for row in page.grid.texts()] == [("2", "interrupted"), ("1", "imported")]
    type_into(page.search, "LEAKY bench")
    assert [run.id for run in page.selection.runs] == [2]
    type_into(page.search, "nothing like it")
    assert (page.grid.texts(), page.open.isEnabled()) == ([], False)
    type_into(page.search, "polished")
    assert page.details.facts["Specimen"] == "<b>Polished</b> tube"
    qtbot.waitUntil(page.preview.view.isVisible, timeout=30_000)
    assert list(page.preview.view.markers) == [0]
    with qtbot.waitSignal(context.navigator.open_run) as opened:
        press(page, "Open", exactly=True)
    assert opened.args == [str(tmp_path / "runs.db"), 1]
    assert not page.resume.isEnabled()
    type_into(page.search, "interrupted")
    with qtbot.waitSignal(context.navigator.resume_run) as resumed:
        press(page, "Resume")
    assert resumed.args == [str(tmp_path / "runs.db"), 2]


def test_an_export_is_written_in_the_windows_units(qtbot, page, context, tmp_path):
    context.preferences.set_units("us")
    task = tab(page, "Export")
    pick(task.format, "CSV")
    pick(task.contents, "Every scan")
    with answering(tmp_path / "scans"):
        press(task, "Export")
    assert finish(qtbot, page, task) == "Wrote 30 scans of run 1 to scans.csv."
    with (tmp_path / "scans.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(line for line in file if not line.startswith("#")))
    (wall,) = (name for name in rows[0] if name.startswith("TW"))
    assert [float(row[wall]) for row in rows] == pytest.approx([293.0] * 30)


def test_a_recompute_shows_its_changes_before_it_stores_them(qtbot, page, context, tmp_path):
    task = tab(page, "Recompute")
    with answering(copy := tmp_path / "corrected.toml"), qtbot.waitSignal(context.navigator.edit_rig):
        press(task, "Correct this run")
    copy.write_text(copy.read_text().replace("600 mm", "1200 mm"))
    press(task, "Show changes")
    assert "Nothing is stored yet" in finish(qtbot, page, task)
    # 503 W over pi x 10 mm x 600 mm x 100 K, and then over twice the area.
    before, after = (float(cell) for cell in task.changes.rows[0].cells[2:])
    assert (before, after) == pytest.approx((266.8, 133.4), rel=0.005)
    assert page.selection.runs[0].revision == 1
    copy.write_text("edited again since")
    press(task, "Store as revision 2")
    finish(qtbot, page, task)
    with Database(tmp_path / "runs.db") as database:
        assert database.points(1)[0].results["h"] == pytest.approx(133.4, rel=0.005)


def test_several_runs_go_to_one_report_and_closing_meanwhile_asks(qtbot, page, tmp_path, monkeypatch):
    go_on, calls = threading.Event(), []
    slow = SimpleNamespace(write_report=lambda *arguments, **_: (go_on.wait(30), calls.append(arguments)))
    monkeypatch.setitem(sys.modules, "exchange.report", slow)
    click_row(page, 0, Qt.KeyboardModifier.ControlModifier)
    task = tab(page, "Report")
    with answering(tmp_path / "both", "Wait"):
        press(task, "Compare 2 runs")
        assert not page.may_close()
    go_on.set()
    finish(qtbot, page, task)
    assert calls == [(str(tmp_path / "runs.db"), [1, 2], tmp_path / "both.pdf", "si")]
    assert page.may_close()


@pytest.mark.parametrize(
    ("name", "action", "done"),
    [("Export", "Export", 30), ("Report", "Write report", 30), ("Recompute", "Show changes", 1)],
)
def test_long_work_shows_its_progress_and_can_be_cancelled(
    qtbot, page, tmp_path, monkeypatch, name, action, done
):
    go_on, report = threading.Event(), Progress.__call__
    monkeypatch.setattr(Progress, "__call__", lambda *given: (report(*given), go_on.wait(30), report(*given)))
    task = tab(page, name)
    if name == "Export":
        pick(task.contents, "Every scan")
    if name == "Recompute":
        task.rig.line.setText(str(tmp_path / "rig.toml"))
    with answering(*[tmp_path / "out"] * (name != "Recompute")):
        press(task, action)
    qtbot.waitUntil(lambda: (task.progress.value(), task.progress.maximum()) == (done, done), timeout=30_000)
    press(task, "Cancel")
    go_on.set()
    assert finish(qtbot, page, task) == "It was cancelled, and nothing was written."
    assert not list(tmp_path.glob("*out*"))


def test_bad_input_is_explained_and_loses_nothing(qtbot, page, tmp_path):
    task = tab(page, "Import")
    task.texts["interval"].setText("2 kg")
    press(task, "Import")
    assert finish(qtbot, page, task).startswith("“Interval”: 'kg' is not a unit of time")
    assert task.texts["interval"].isVisible()
    page.open_database(str(tmp_path / "log.csv"))
    qtbot.waitUntil(page.banner.isVisible)
    assert "log.csv" in page.banner.label.text()
    assert [run.id for run in page.listed] == [2, 1]


def test_the_page_does_not_wait_for_a_slow_database(qtbot, page, monkeypatch):
    go_on, runs = threading.Event(), Database.runs
    monkeypatch.setattr(Database, "runs", lambda self: go_on.wait(30) and runs(self))
    page.open_database(page.shelf.location)
    type_into(page.search, "leaky")
    assert (page.is_loading, [run.id for run in page.listed]) == (True, [2])
    go_on.set()
    qtbot.waitUntil(lambda: not page.is_loading, timeout=30_000)


def test_a_simulated_run_is_marked_in_the_list_the_figure_and_the_files_name(qtbot, page, context):
    with Database(page.shelf.path, "write") as database:
        database.start_run(RunHeader("Bench", RIG, (Column("TW", "degC"),), 1.9e9, "0", simulated=True))
    assert not page.preview.badge.isVisible()
    page.open_database(page.shelf.location, 3)
    qtbot.waitUntil(lambda: not page.is_loading, timeout=30_000)
    assert (page.grid.texts()[0][2], page.preview.badge.isVisible()) == ("Simulated: Bench", True)
    assert file_stem(page.selection.runs) == "bench-run-3-simulated"


def test_every_tab_fits_a_small_screen_names_its_fields_and_says_why_it_cannot_act(page):
    click_row(page, 0, Qt.KeyboardModifier.ControlModifier)
    for name in ("Details", "Report", "Import", "Recompute", "Export"):
        task = tab(page, name)
        assert page.minimumSizeHint().boundedTo(QSize(1366, 640)) == page.minimumSizeHint()
        assert unnamed_fields(page) == []
    assert (task.button.isEnabled(), task.why_not.text()) == (False, "Choose one run in the list.")


def test_the_database_is_backed_up(qtbot, page, tmp_path):
    with answering(tmp_path / "copy.db"):
        press(page, "Back up")
    qtbot.waitUntil(lambda: "Copied 2 runs" in page.banner.label.text())
    with Database(tmp_path / "copy.db") as copy:
        assert copy.run(1).scan_count == 30


def test_an_archive_is_opened_and_its_password_is_not_kept(qtbot, page, context, tmp_path):
    with postgres.server() as (_, port), Database(tmp_path / "runs.db") as source:
        address = f"postgresql://{postgres.USER}:{postgres.PASSWORD}@127.0.0.1:{port}/postgres"
        list(sync(source, address))
        page.ask_for_archive()
        (question,) = page.findChildren(TextQuestion)
        type_into(question.edit, address)
        qtbot.waitUntil(lambda: page.shelf.path is None, timeout=30_000)
        type_into(page.search, "polished")
        qtbot.waitUntil(page.preview.view.isVisible, timeout=30_000)
    assert (len(page.shelf.runs), page.back_up.isEnabled()) == (2, False)
    assert context.preferences.text("history/archive") == address.replace(f":{postgres.PASSWORD}", "")
