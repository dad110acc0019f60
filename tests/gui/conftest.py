import contextlib
import dataclasses
import os

import matplotlib
import psutil
import pytest
from PySide6.QtGui import QFontDatabase

from gui.application import apply_theme
from gui.context import Context, Navigator
from gui.main_window import MainWindow
from gui.preferences import Preferences
from heatrig.app.gui_services import WindowServices
from procedures.engine.request import RunRequest
from procedures.ipc import running_engines
from tests.gui.doubles import ScriptedEngine, frame, store_run


@pytest.fixture(scope="session", autouse=True)
def fonts(qapp):
    """Off screen on Windows, Qt has no fonts, and would lay the window out for empty boxes."""
    if not QFontDatabase.families():
        for name in ("DejaVuSans", "DejaVuSans-Bold", "DejaVuSansMono"):
            QFontDatabase.addApplicationFont(f"{matplotlib.get_data_path()}/fonts/ttf/{name}.ttf")


@pytest.fixture
def context(qapp):
    preferences = Preferences()
    preferences.set_units("si")
    apply_theme(preferences.theme)
    return Context(preferences, WindowServices(), Navigator())


def engine_processes():
    return [handle.pid for handle in running_engines() if handle.pid != os.getpid()]


@pytest.fixture
def open_window(qtbot, context):
    """Opens windows. Afterwards they are closed with no question, and this test's engines are ended."""
    windows = []

    def open_():
        # As a second program would, a second window hears nothing of the first one's pages.
        own = dataclasses.replace(context, navigator=Navigator()) if windows else context
        windows.append(window := MainWindow(own))
        window.resize(1366, 700)
        window.show()
        return window

    yield open_
    for window in windows:
        window.keeper.leave()
        window.hide()
        window.deleteLater()
    for pid in engine_processes():
        with contextlib.suppress(psutil.NoSuchProcess):
            psutil.Process(pid).terminate()
    qtbot.waitUntil(lambda: not engine_processes(), timeout=30_000)


@pytest.fixture
def window(open_window):
    return open_window()


@pytest.fixture
def engine(qtbot, window, tmp_path, monkeypatch):
    """A scripted engine that the window is attached to, and that has sent one frame."""
    path = tmp_path / "runs.db"
    scripted = ScriptedEngine(path, store_run(path))
    monkeypatch.setattr(window.context.services, "launch", lambda request: scripted)
    window.start_run(RunRequest("rig.toml", None, str(path)))
    qtbot.waitUntil(lambda: window.session is not None, timeout=30_000)
    scripted.session = window.session
    scripted.say(frame())
    return scripted
