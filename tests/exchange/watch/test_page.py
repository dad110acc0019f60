"""`heatrig watch --units us`, seen in a real browser."""

import dataclasses
from contextlib import contextmanager
from http.client import HTTPConnection
from urllib.parse import urlsplit

import numpy as np
import psutil
import pytest
from selenium.webdriver.common.keys import Keys

import heatrig
from common.message import Quantity, message, verbatim
from daq.records import Column, Evidence, LogEntry, RunHeader, ScanBlock
from db.database import Database
from heatrig.app.launch import launch
from procedures.engine.request import RunRequest
from procedures.ipc import running_engines
from procedures.ipc.pages import find_page
from tests.exchange import stored_tube
from tests.exchange.watch.browser import set_width

HOSTILE = "<img src=x onerror=window.hacked=1></script>&amp;"
ROUTES = ("/", "/page.js", "/page.css", "/status", "/trends", "/figure.svg", "/record", "/nothing")
TUBE = RunHeader("Tube", stored_tube.RIG, stored_tube.COLUMNS, stored_tube.START, "0.1.0")
TRIP = message("limit", "the wall is {wall}", wall=Quantity(1000.0, "temperature"))


def status_of(url, path, method="GET"):
    connection = HTTPConnection(urlsplit(url).netloc, timeout=60)
    connection.request(method, path)
    status = connection.getresponse().status
    connection.close()
    return status


@contextmanager
def writing(page, header=TUBE):
    """A run in progress that the page has moved to, with no engine to ask."""
    with Database(page.database, "write") as database:
        writer = database.start_run(header)
        page.shows("#title", f"Run {writer.run_id}:")
        yield writer


def log(writer, kind, said):
    writer.add_log(LogEntry(kind, said.text(), 2.0, None, said))


def tube_and_plan(folder, plan, more=""):
    (folder / "rig.toml").write_text(heatrig.example("tube")[0].read_text("utf-8") + more, "utf-8")
    (folder / "plan.toml").write_text(plan, "utf-8")
    return folder / "rig.toml", folder / "plan.toml"


def test_the_page_follows_a_run_to_a_trip_and_to_the_loss_of_its_engine(page, tmp_path):
    url = page.url
    assert (urlsplit(url).hostname, find_page(page.database).url) == ("127.0.0.1", url)
    for route in ROUTES:
        assert {status_of(url, route + key) for key in ("", "?key=", "?key=%C3%A9", "?key=wrong")} == {403}
    assert status_of(url, f"/status?{urlsplit(url).query}", "POST") == 405
    step = '[[steps]]\nflow = "20 g/s"\nwall_temperature = "80 degC"\nrepeat = 100'
    rig, plan = tube_and_plan(tmp_path, f'average = "5 s"\ntimeout = "20 s"\non_timeout = "record"\n{step}')
    text = rig.read_text("utf-8").replace('name = "', f'name = "{HOSTILE}', 1)
    text = text.replace(', uncertainty = "0.3 %" }', " }")  # for a flag that lasts
    rig.write_text(text.replace("T_in = { ", f'T_in = {{ label = "{HOSTILE}", '), "utf-8")
    page.ask("setInterval(() => { window.flashed ||= !document.getElementById('stale').hidden }, 20)")
    launch(RunRequest(str(rig), str(plan), page.database, True, 10.0, attended=True)).close()
    engine = psutil.Process(running_engines()[0].pid)
    try:
        with heatrig.attach(page.database) as live:
            live.annotate(HOSTILE)
            page.shows("#doing", "158.7 lb/hr, wall 176 °F")
            assert page.ask("window.flashed") is False

            stored_tube.store(page.database, source="other.csv", outcome="imported")
            live.annotate("after the import")
            page.shows("#log", "after the import")

            page.until("document.getElementById('figure').naturalWidth")
            page.shows("#flags", "Counted as exact")
            for width, height in ((1280, 800), (360, 740)):
                set_width(page.browser, width, height)
                for place in ("#title", "#channels", "#log", "#trends"):
                    page.shows(place, HOSTILE)
                page.until(f"document.documentElement.scrollWidth <= {width}")
            assert page.ask("[window.hacked ?? null, document.images.length]") == [None, 1]
            assert page.ask(
                "[...document.querySelectorAll('#trends path')].some(a => a.getTotalLength() > 50)"
            )
            loaded = page.ask("performance.getEntriesByType('resource').map(each => each.name)")
            assert {urlsplit(each).netloc for each in loaded} == {urlsplit(url).netloc}
            live.control("emergency-stop")
            page.shows("#alarms", "TRIPPED: emergency stop")

            live.control("reset")
            live.control("continue")
            page.shows("#time", "to go")
            engine.suspend()
            page.shows("#stale", "The engine has not answered")
            assert "to go" not in page.text("#summary")
    finally:
        engine.kill()
    page.shows("#stale", "The engine is gone")
    assert page.ask("document.body.classList.contains('stale')")
    assert HOSTILE in page.text("#title")


def test_an_ended_run_shows_its_last_readings_as_old_and_its_ending_in_the_readers_units(page, tmp_path, cli):
    faults = '\n[simulation]\nfaults = ["heater-stuck-on@40", "loss-of-air@45"]\n'
    files = tube_and_plan(tmp_path, '[[steps]]\nflow = "20 g/s"\npower = "2 kW"', faults)
    _, _, errors = cli("run", *files, "--db", page.database, "--simulate", "--speed", "max", "--units", "us")
    page.shows("#doing", "STILL ON")
    page.shows("#alarms", "DANGER: heater IS STILL ON")
    assert page.text("#alarms").count("DANGER") == 1
    for told in (page.text("#doing"), errors):
        assert ("lb/hr" in told, "Btu/hr" in told, "g/s" in told, " W" in told) == (True, True, False, False)

    stored_tube.store(page.database)
    with Database(page.database, "write") as database:
        writer = database.resume_run(database.run().id)
        hot = np.array([[20, 100, 700, 771, 4, 405, 1, 100]], float)
        writer.add_scans(
            ScanBlock(np.array([41]), np.array([62.0]), np.zeros(1), hot, np.zeros((1, 8), np.uint8))
        )
        writer.finish("stopped")
    page.shows("#old", "the last readings, 0:01:02 into the run")
    assert page.text("#readouts .card").split() == ["Hottest", "wall", "1420", "°F", "last", "reading"]


def test_an_older_run_that_is_resumed_comes_first_and_its_old_alarms_stay_gone(page):
    page.hurry_trends()
    with writing(page) as writer:
        log(writer, "trip", TRIP)
        log(writer, "danger", message("stuck", "{output} IS STILL ON", output="heater"))
        writer.finish("tripped", TRIP.text())
    page.shows("#alarms", "DANGER: heater IS STILL ON\n\nTRIPPED: the wall is 1340 °F")
    stored_tube.store(page.database)
    page.shows("#title", f"Run {writer.run_id + 1}:")
    with Database(page.database, "write") as database:
        writer = database.resume_run(writer.run_id)
        log(writer, "gap", verbatim("resumed", "Resumed"))
        page.shows("#title", f"Run {writer.run_id}:")
        log(writer, "protection", verbatim("heat_folded_back", "The heat is cut for now"))
        page.shows("#alarms", "Warning: The heat is cut for now")
        log(writer, "protection", verbatim("heat_released", "The heat is free again"))
        writer.add_scans(stored_tube.scans())
        page.until("document.querySelector('#trends rect')")
        page.shows("#unshown", "In orange strips the protection")
        writer.finish("finished")
    page.shows("#state", "Finished")
    assert (page.text("#title"), page.text("#banners")) == (f"Run {writer.run_id}: Tube", "")


def test_an_open_page_outlives_a_restart_and_says_so_when_its_key_is_replaced(page):
    stored_tube.store(page.database)
    page.shows("#state", "Finished")
    url = page.url
    assert (page.stop(), find_page(page.database)) == (0, None)
    page.ask("heardAt = 0")
    page.shows("#stale", "Nothing has come from the rig's computer")
    page.start()
    page.shows("#state", "Finished")
    assert page.url == url
    page.stop()
    page.start("--new-key")
    page.shows("#stale", "has been replaced")
    assert (page.text("#state"), page.url == url) == ("Refused", False)


def test_a_trip_is_in_view_on_a_phone_that_is_scrolled_down(page):
    set_width(page.browser, 390, 700)
    with writing(page) as writer:
        writer.add_scans(stored_tube.scans())
        page.shows("#channels", "barometer")
        page.ask("scrollTo(0, 5000)")
        log(writer, "trip", TRIP)
        page.shows("#alarms", "TRIPPED")
        assert page.ask("scrollY") > 200
        assert page.ask("document.elementFromPoint(195, 15).innerText").startswith("TRIPPED")
        writer.finish("tripped")


def test_the_record_can_be_read_on_a_phone(page):
    stored_tube.store(page.database, specimen="for a phone")
    page.shows("#state", "Finished")
    page.shows("#log", "all well")
    set_width(page.browser, 390, 700)
    page.browser.get(page.url.replace("/?", "/record?"))

    def each(selector, measure):
        return page.ask(f"[...document.querySelectorAll('{selector}')].map(it => {measure})")

    assert page.ask("document.documentElement.scrollWidth") == 390
    assert min(each("tbody th + td", "it.offsetWidth")) > 300
    assert max(each("caption > span, figcaption", "it.getBoundingClientRect().right")) <= 390
    assert min(each("svg", "it.checkVisibility() ? 7 * it.getScreenCTM().a : 99")) > 9.5


@pytest.mark.parametrize("width", [1280, 390])
def test_points_fit_and_say_what_they_are_and_no_figure_is_asked_for_in_vain(page, width):
    set_width(page.browser, width, 800)
    stored_tube.store(page.database)
    with Database(page.database) as database:
        point = database.points(database.run())[0]
    with writing(page) as writer:
        since = page.ask("performance.now()")
        writer.add_scans(stored_tube.scans())
        writer.add_point(dataclasses.replace(point, evidence=Evidence(calibration="heat_loss")))
        page.shows("#points", "For the heat loss calibration")
        loaded = f"performance.getEntriesByType('resource').filter(a => a.startTime > {since})"
        page.until(f"{loaded}.length > 3")
        assert "–" not in page.text("#points")
        assert not page.ask(f"{loaded}.some(a => /figure/.test(a.name))")
        writer.add_point(point)
        writer.finish("finished")
    page.shows("#points .remark", "recorded by hand")
    box = "document.getElementById('points').parentNode"
    assert page.ask(f"{box}.scrollWidth <= {box}.clientWidth")


def test_a_rig_that_hides_its_results_shows_none_and_serves_no_record(page):
    page.hurry_trends()
    stored_tube.store(page.database)
    with Database(page.database) as database:
        point = database.points(database.run())[0]
    with writing(
        page, dataclasses.replace(TUBE, rig_text=f"hide_results = true\n{stored_tube.RIG}")
    ) as writer:
        writer.add_scans(stored_tube.scans())
        writer.add_point(point)
        writer.finish("finished")
    page.shows("#state", "Finished")
    page.until("document.getElementById('trends').children.length == 1")
    shown = page.text("body")
    assert [each in shown for each in ("Hottest wall", "Nusselt", "coefficient", "record")] == [
        True,
        *[False] * 3,
    ]
    assert {
        status_of(page.url, f"/{each}?{urlsplit(page.url).query}") for each in ("record", "figure.svg")
    } == {404}


def test_a_trend_names_the_channels_that_it_leaves_out_and_its_buttons_keep_the_focus(page):
    page.hurry_trends()
    columns = tuple(Column(f"T{number}", "degC") for number in range(1, 9))
    with writing(page, RunHeader("Shelves", "", columns, 0.0, "0.1.0")) as writer:
        writer.add_scans(stored_tube.scans())
        writer.finish("finished")
    page.shows("#unshown", "T7 and T8")
    button = page.browser.find_element("css selector", "#spans button")
    button.send_keys(Keys.ENTER)
    assert page.ask("[document.activeElement.innerText, document.activeElement.ariaPressed]") == [
        "10 min",
        "true",
    ]
