"""Formats, colours, preferences, background work and the trial of Qt."""

import subprocess
import sys
import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st
from PySide6.QtGui import QColor

from gui import formats
from gui.background import in_background
from gui.plots.canvas import ticks
from gui.preferences import Preferences
from gui.probe import diagnose, why_no_window
from gui.theme import DARK, LIGHT
from gui.widgets.fields import QuantityField


def test_ticks_are_round_numbers_on_every_scale():
    assert [text for _, text in ticks(3.9, 5.1, 4, "log")] == [
        "10\u202f000",
        "20\u202f000",
        "50\u202f000",
        "100\u202f000",
    ]
    assert [text for _, text in ticks(0.095, 0.31, 4, "linear")] == ["0.1", "0.2", "0.3"]
    assert [text for _, text in ticks(1000, 7300, 4, "clock")] == ["0:30:00", "1:00:00", "1:30:00", "2:00:00"]


@pytest.mark.parametrize("theme", [LIGHT, DARK])
@pytest.mark.parametrize("tone", ["plain", "muted", "accent", "good", "warning", "danger", "simulated"])
def test_text_has_the_contrast_that_wcag_asks_for(theme, tone):
    def luminance(colour):
        parts = [
            p / 12.92 if p <= 0.04045 else ((p + 0.055) / 1.055) ** 2.4 for p in QColor(colour).getRgbF()
        ]
        return 0.2126 * parts[0] + 0.7152 * parts[1] + 0.0722 * parts[2] + 0.05

    for ground in (theme.card, theme.window, theme.tint(theme.colour(tone))):
        ratio = luminance(theme.colour(tone)) / luminance(ground)
        assert max(ratio, 1 / ratio) >= 4.5


def test_a_field_keeps_its_quantity_when_the_units_change(context):
    level, step = (QuantityField(context.preferences, d) for d in ("temperature", "temperature_difference"))
    level.edit.setText("373,15")
    step.edit.setText("10")
    context.preferences.set_units("us")
    assert (level.edit.text(), step.edit.text()) == ("212", "18")
    assert (level.value(), step.value()) == pytest.approx((373.15, 10))


def test_preferences_outlast_the_program(context, tmp_path):
    context.preferences.set_units("us")
    context.preferences.set_dark(True)
    for name in ("a, b.toml", "c.toml", "a, b.toml"):
        context.preferences.add_recent("rigs", tmp_path / name)
    context.preferences.save()
    again = Preferences()
    assert (again.units, again.theme) == ("us", DARK)
    assert again.recent("rigs") == [str(tmp_path / "a, b.toml"), str(tmp_path / "c.toml")]


def test_work_is_done_on_another_thread_and_answered_on_this(qtbot, context):
    threads = []
    in_background(
        context.navigator, threading.get_ident, lambda t: threads.extend((t, threading.get_ident())), print
    )
    qtbot.waitUntil(lambda: bool(threads))
    assert threads[0] != threads[1] == threading.get_ident()


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_with_no_display_the_command_says_so(cli, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    status, _, errors = cli("gui")
    assert status == 1
    assert "no display" in errors


def test_a_qt_that_would_abort_is_found_out(monkeypatch):
    assert why_no_window() is None
    monkeypatch.setenv("QT_QPA_PLATFORM", "nonesuch")
    assert 'platform plugin "nonesuch"' in why_no_window()


def test_a_missing_library_is_named():
    said = "Cannot load library libqxcb.so: libxcb-cursor.so.0: cannot open shared object file: No such file"
    assert "libxcb-cursor.so.0" in diagnose(said)
    assert "apt install libxcb-cursor0" in diagnose(said)


@given(st.floats(-1e6, 1e6), st.floats(1e-2, 1e6), st.floats(0, 20))
def test_an_axis_always_has_two_ticks_to_give_its_scale(low, width, most):
    places = [place for place, _ in ticks(low, low + width, most, "linear")]
    assert len(places) >= 2
    assert low - 1e-6 <= places[0] < places[-1] <= low + width + 1e-6


def test_exponents_and_subscripts_are_set_and_markup_stays_text():
    assert formats.typeset("<b>Re_b^-0.2") == "&lt;b&gt;Re<sub>b</sub><sup>−0.2</sup>"


def test_the_window_opens_before_the_heavy_libraries_are_imported():
    code = "import sys, heatrig.cli.commands.demo, heatrig.cli.commands.gui, gui.program; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "gui.start" in loaded.split()
    assert not {"numpy", "pint", "pyqtgraph", "sqlalchemy"} & set(loaded.split())


def test_a_new_user_reads_metric_and_an_earlier_one_keeps_si(qapp, tmp_path, monkeypatch):
    assert Preferences().units == Preferences().units == "metric"
    (tmp_path / "window.ini").write_text("[General]\ntheme=dark\n")
    monkeypatch.setenv("HEATRIG_HOME", str(tmp_path))
    assert Preferences().units == "si"
