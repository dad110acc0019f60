import pytest

from gui.setup import SetupPage
from tests.gui.conftest import open_window as open_window
from tests.gui.conftest import window as window
from tests.gui.hands import no_waiting_on_dialogs as no_waiting_on_dialogs

RIG = """\
# Bench 2, by the window.
name = "Bench"

[section]
kind = "duct"
diameter = "0.402 in"      # by plug gauge
heated_length = "24 in"

[instruments.scanner]      # slot 1
driver = "keysight-34970a"
resource = "COM3"

[instruments.supply]
driver = "scpi-supply"
resource = "COM4"

[[groups]]
names = "TW{:02}"
role = "wall_temperature"
instrument = "scanner"
inputs = "101:103"
x = ["1 in", "12 in", "23 in"]

[channels]
T_in = { role = "inlet_temperature", instrument = "scanner", input = 104 }  # in the tank
rise = { formula = "TW02 - T_in" }
power = { role = "heater_power", manual = true, unit = "W" }

[outputs.heater]
role = "heater"
instrument = "supply"
range = ["0 V", "3 V"]
max_power = "600 W"

[limits.wall]
of = "wall_temperature"
trip_above = "600 K"
"""


@pytest.fixture
def rig_file(tmp_path):
    (path := tmp_path / "rig.toml").write_text(RIG)
    return path


@pytest.fixture
def page(qtbot, context, rig_file):
    """The set-up page by itself, with the rig above open."""
    page = SetupPage(context)
    qtbot.addWidget(page)
    page.resize(1366, 660)
    page.show()
    page.open_rig(str(rig_file), simulate=True)
    return page


@pytest.fixture
def reviewed(qtbot, page):
    return lambda: qtbot.waitUntil(lambda: page.is_reviewed, timeout=30_000)
