import threading
from types import SimpleNamespace

import pytest

from db.database import Database
from gui.setup.model.review import readable_part
from heatrig import examples
from tests.gui.doubles import click
from tests.gui.hands import add, answering, fill, pick, press, type_into
from tests.gui.setup.conftest import RIG


def values(page):
    live = page.findChild(type(page.points.grid), "live values")
    return {row[0]: row[-1] for row in live.texts()}


def test_a_connection_test_shows_identities_and_live_values(qtbot, page, context):
    pane = page.show_part("Instruments")
    press(pane, "Test connection")
    qtbot.waitUntil(lambda: bool(values(page)), timeout=30_000)
    assert "34970A" in pane.grid.texts()[0][-1]
    # The simulated rig's room is at 295 K, and a wall that warmed would mean that the heater had come on.
    assert float(values(page)["TW02"].removesuffix(" K")) == pytest.approx(295, abs=2)
    context.preferences.set_units("us")
    assert float(values(page)["T_in"].removesuffix(" °F")) == pytest.approx(71.3, abs=4)
    press(pane, "Stop test")
    assert values(page) == {}
    qtbot.waitUntil(lambda: not page.test.holds_ports)


def test_unfinished_parts_do_not_keep_an_instrument_from_being_tried():
    unfinished = RIG.replace('"24 in"', '"long"').replace('resource = "COM4"', "").replace("104", "999")
    rig, left_out = readable_part(unfinished)
    assert list(rig.instruments) == ["scanner"]
    assert {"TW01", "TW02", "TW03"} <= set(rig.channels)
    assert set(left_out) == {"supply", "T_in", "rise"}
    assert list(
        readable_part('[instruments.a]\ndriver = "omega-px409"\nresource = "COM1"')[0].instruments
    ) == ["a"]


def test_a_run_waits_until_a_slow_test_has_let_go_of_the_ports(qtbot, page, context, reviewed, monkeypatch):
    answer, happened = threading.Event(), []

    def slow(rig, simulate):
        try:
            answer.wait(30)
            yield SimpleNamespace(
                instruments={}, channels={}, statuses={}, problems=[], warnings=[], dimensions={}
            )
        finally:
            happened.append("closed")

    monkeypatch.setattr(context.services, "watch_rig", slow)
    context.navigator.start_run.connect(lambda request: happened.append("started"))
    reviewed()
    press(page.show_part("Instruments"), "Test connection")
    press(page.show_part("Run"), "Start")
    assert happened == []
    answer.set()
    qtbot.waitUntil(lambda: len(happened) == 2)
    assert happened == ["closed", "started"]


def test_a_sweep_expands_and_a_point_beyond_the_limits_stops_the_start(qtbot, page, reviewed):
    pane = page.show_part("Plan")
    add(pane, "step", wall_temperature="400; 900 K")
    sweep = pane.form.rows[("wall_temperature",)].editor
    pick(sweep.mode, "Log steps")
    type_into(sweep.parts["count"].field, "3")
    reviewed()
    rows = page.points.grid.texts()
    assert [row[2] for row in rows] == ["wall 400 K", "wall 600 K", "wall 900 K"]
    assert [row[4].startswith("✗") for row in rows] == [False, True, True]
    assert "limit 'wall', 600 K" in pane.form.rows[("wall_temperature",)].fault
    run = page.show_part("Run")
    assert not run.start_button.isEnabled()
    run.faults.cellActivated.emit(0, 0)
    assert pane.isVisible()


def test_an_estimate_shows_its_progress_and_ends_at_an_edit(qtbot, page, context, reviewed, monkeypatch):
    ended = threading.Event()

    def endless(rig, plan, progress):
        try:
            while not ended.wait(0.01):
                progress(1)
        finally:
            ended.set()

    monkeypatch.setattr(context.services, "dry_run", endless)
    add(pane := page.show_part("Plan"), "step", power="10; 20 W")
    reviewed()
    press(pane, "Estimate duration")
    qtbot.waitUntil(lambda: page.points.total.text() == "2 points, 1 estimated…")
    assert page.points.button.text() == "Cancel estimate"
    fill(pane.form, power="30 W")
    qtbot.waitUntil(ended.is_set, timeout=30_000)
    assert (page.points.total.text(), page.points.banner.isVisible()) == ("1 point", False)


def test_a_new_rig_goes_from_a_blank_page_to_its_first_recorded_point(
    qtbot, window, tmp_path, engines_on_threads
):
    page = window.page("setup")
    fill(page.show_part("Rig").forms[()], name="First tube")
    fill(page.show_part("Rig").forms[("scan",)], interval="5")
    fill(page.show_part("Section").forms[("section",)], kind="duct", diameter="10,2", heated_length="0,6 m")
    pane = page.show_part("Instruments")
    add(pane, "instrument", "scanner", driver="keysight-34970a", resource="COM3")
    add(pane, "instrument", "analyzer", driver="yokogawa-wt310", resource="COM4")
    add(pane, "instrument", "supply", driver="scpi-supply", resource="COM5")
    add(pane, "instrument", "air", driver="alicat", resource="COM6", flow_unit="g/s")
    pane = page.show_part("Channels")
    add(pane, "group", inputs="101:103", x="50; 300; 550 mm")
    add(pane, "channel", "T_in", role="inlet_temperature", input="104")
    add(pane, "channel", "T_out", role="outlet_temperature", input="105")
    add(pane, "channel", "power", role="heater_power", instrument="analyzer", input="power")
    add(pane, "channel", "flow", role="mass_flow", instrument="air")
    pane = page.show_part("Outputs")
    add(pane, "output", "heater", role="heater", instrument="supply", range="0; 4 V", max_power="1,1 kW")
    add(pane, "output", "valve", role="air_valve", instrument="air", range="0; 20 g/s", max_flow="20")
    add(page.show_part("Limits"), "limit", "wall", of="wall_temperature", trip_above="700")
    add(page.show_part("Plan"), "step", flow="12,5", power="400")
    settings = page.show_part("Plan settings").forms
    fill(settings[()], average="20 s")
    fill(settings[("equilibrium",)], temperature="3 %", h="3 %", balance="5 %")
    fill(settings[("cooldown",)], below="300 degC")
    qtbot.waitUntil(lambda: page.is_reviewed, timeout=30_000)
    assert page.review.rig_problems + page.review.plan_problems == ()

    run = page.show_part("Run")
    press(run, "Estimate duration")
    qtbot.waitUntil(lambda: page.points.rehearsal is not None, timeout=60_000)
    assert "1 point, about" in dict(row.cells for row in run.summary.rows)["Plan"]
    pick(page.mode, "Simulated rig")
    pick(run.speed, "As fast as possible")
    type_into(run.operator, "Operator 1")
    type_into(run.specimen, "Tube <A> & co")
    with answering(tmp_path / "rig.toml"):
        press(run, "Start simulated run")
    qtbot.waitUntil(lambda: bool(window.session and window.session.points), timeout=120_000)

    with Database(tmp_path / "runs.db") as database:
        header, (point,) = database.run().header, database.points(database.run())
    assert (header.operator, header.specimen, header.simulated) == ("Operator 1", "Tube <A> & co", True)
    assert header.rig_text == (tmp_path / "rig.toml").read_text()
    assert point.readings["flow"] == pytest.approx(0.0125, rel=0.02)
    assert point.readings["power"] == pytest.approx(400, rel=0.02)
    # Dittus and Boelter's 0.023 Re^0.8 Pr^0.4 at Re 81,000 is 169, and k/D is 2.68 W/(m^2 K).
    assert point.results["h"] == pytest.approx(452, rel=0.25)
    # The wait for the point is of the order that the dry run foretold.
    assert point.elapsed == pytest.approx(page.points.rehearsal.steps[0].seconds, rel=0.6)


def test_the_plan_editor_forecasts_each_point_as_it_is_typed(page, reviewed):
    page.open_rig(str(examples.rig_path("water-tube")))
    page.plan.document.set(("steps", 0, "reynolds"), [5000, 12000])
    page.plan.changed.emit()
    page.show_part("Plan")
    reviewed()
    assert ["Transition flow" in row[4] for row in page.points.grid.texts()] == [True, False]
    click(page.points, "Results")
    assert ["W/(m²·K) ±" in row.cells[2] for row in page.points.forecast.rows] == [True, True]
    click(page.points, "Largest errors")
    assert "Halving the error of the water's conductivity" in page.points.advice.text()


def test_a_plan_that_is_saved_during_a_run_is_said_not_to_change_it(qtbot, page, tmp_path, monkeypatch):
    monkeypatch.setattr("gui.setup.files.running_engines", lambda: ["one"])
    monkeypatch.setattr("gui.widgets.dialogs.file_to_write", lambda *_: tmp_path / "other.toml")
    with qtbot.waitSignal(page._context.navigator.notify) as said:
        page.files.save_as(page.plan)
    assert "keeps the plan that it began with" in said.args[0]
