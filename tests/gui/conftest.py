import pytest

from gui.application import apply_theme
from gui.context import Context, Navigator
from gui.preferences import Preferences
from heatrig.app.gui_services import WindowServices


@pytest.fixture
def context(qapp):
    preferences = Preferences()
    preferences.set_units("si")
    apply_theme(preferences.theme)
    return Context(preferences, WindowServices(), Navigator())
