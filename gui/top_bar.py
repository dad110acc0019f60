"""The bar that is always there: the pages, the run's name, units, theme and the emergency stop."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame

from gui.preferences import Preferences
from gui.widgets.basic import ElidedLabel, Label, Switch, button, row, tooltip

PAGES = {"start": "Start", "setup": "Set-up", "live": "Live", "results": "Results", "history": "History"}
STOP_KEY = "F12"


class TopBar(QFrame):
    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self.setProperty("look", "bar")
        self._preferences = preferences
        self.pages = Switch(list(PAGES.values()), "page")
        for place, each in enumerate(self.pages.group.buttons(), 1):
            each.setToolTip(f"Ctrl+{place}")
        self.run_name = ElidedLabel(look="strong")
        self.run_name.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.simulated = Label(look="badge", tone="simulated")
        self.units = Switch(["SI", "US"])
        self.units.setToolTip("Units (Ctrl+U)")
        self.units.chosen.connect(lambda index: preferences.set_units("us" if index else "si"))
        self.theme = Switch(["Light", "Dark"])
        self.theme.setToolTip("Theme (Ctrl+T)")
        self.theme.chosen.connect(lambda index: preferences.set_dark(bool(index)))
        tip = "Switches the heat off at once, and leaves the air on"
        self.emergency_stop = button(f"EMERGENCY STOP  {STOP_KEY}", lambda: None, "stop", tip)
        parts = (self.pages, self.run_name, self.simulated, self.units, self.theme, self.emergency_stop)
        layout = row(Label("heatrig", "title"), *parts, gap=16)
        layout.setStretch(2, 1)
        layout.setContentsMargins(20, 0, 8, 0)
        self.setLayout(layout)
        preferences.units_changed.connect(self._show_preferences)
        preferences.theme_changed.connect(self._show_preferences)
        self._show_preferences()

    def name_run(self, name: str, simulated: bool = False, speed: float | None = 1.0) -> None:
        self.run_name.setText(name)
        pace = "" if speed == 1.0 else " at full speed" if speed is None else f" ×{speed:g}"
        self.simulated.setText(f"SIMULATED{pace}")
        self.simulated.setToolTip(tooltip("These numbers come from a model of the rig, not from instruments"))
        self.simulated.setVisible(simulated)

    def _show_preferences(self) -> None:
        self.units.select(int(self._preferences.units == "us"))
        self.theme.select(int(self._preferences.dark))
