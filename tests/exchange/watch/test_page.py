"""`heatrig watch` beside a real engine, seen in a real browser."""

import json
import subprocess
import sys
import time
from http.client import HTTPConnection
from urllib.parse import urlsplit

import psutil
import pytest
from selenium.webdriver.support.wait import WebDriverWait

import heatrig
from heatrig.app.launch import launch
from procedures.engine.request import RunRequest
from procedures.ipc import running_engines
from procedures.ipc.pages import find_page
from tests.exchange.watch.browser import chromium, set_width

HOSTILE = "<img src=x onerror=window.hacked=1></script>&amp;"
ROUTES = ("/", "/page.js", "/page.css", "/status", "/trends", "/figure.svg", "/record", "/nothing")


@pytest.fixture
def watched(tmp_path):
    """A run, its page's address, and the page's process."""
    text = heatrig.example("tube")[0].read_text("utf-8").replace('name = "', f'name = "{HOSTILE}', 1)
    (tmp_path / "rig.toml").write_text(text.replace("T_in = { ", f'T_in = {{ label = "{HOSTILE}", '), "utf-8")
    database = str(tmp_path / "runs.db")
    launch(RunRequest(str(tmp_path / "rig.toml"), None, database, True, 10.0, attended=True)).close()
    command = [sys.executable, "-m", "heatrig", "watch", "--db", database, "--format", "json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as server, heatrig.attach(database) as live:
        try:
            yield live, json.loads(server.stdout.readline())["url"], server
        finally:
            server.kill()
            for engine in running_engines():
                psutil.Process(engine.pid).kill()


def status_of(url, path, method="GET"):
    connection = HTTPConnection(urlsplit(url).netloc, timeout=60)
    connection.request(method, path)
    status = connection.getresponse().status
    connection.close()
    return status


def test_the_page_follows_a_run_to_a_trip_and_to_the_loss_of_its_engine(watched, tmp_path):
    live, url, server = watched
    assert urlsplit(url).hostname == "127.0.0.1"
    assert find_page(str(tmp_path / "runs.db")).url == url
    for route in ROUTES:
        assert {status_of(url, route + key) for key in ("", "?key=", "?key=%C3%A9", "?key=wrong")} == {403}
    assert status_of(url, f"/status?{urlsplit(url).query}", "POST") == 405

    with chromium(tmp_path / "profile") as browser:

        def ask(expression):
            return browser.execute_script(f"return {expression}")

        def until_shown(place, words):
            shown = f"document.querySelector('{place}')?.innerText ?? ''"
            WebDriverWait(browser, 60, 0.05).until(lambda _: words in ask(shown), f"no {words} in {place}")

        live.set_targets(flow="20 g/s", wall_temperature="80 degC")
        live.annotate(HOSTILE)
        browser.get(url)
        until_shown("#doing", "20 g/s, wall 80 °C")
        until_shown("#state", "Holding")
        live.record()
        WebDriverWait(browser, 60, 0.1).until(lambda _: ask("document.getElementById('figure').naturalWidth"))
        for width, height in ((1280, 800), (360, 740)):
            set_width(browser, width, height)
            for place in ("#title", "#channels", "#log", "#trends"):
                until_shown(place, HOSTILE)
            WebDriverWait(browser, 10, 0.05).until(
                lambda _, width=width: ask("document.documentElement.scrollWidth") <= width
            )
            browser.save_screenshot(str(tmp_path / f"page-{width}.png"))
        assert ask("[window.hacked ?? null, document.images.length]") == [None, 1]
        assert ask("[...document.querySelectorAll('#trends path')].some(line => line.getTotalLength() > 50)")
        loaded = ask("performance.getEntriesByType('resource').map(each => each.name)")
        assert {urlsplit(each).netloc for each in loaded} == {urlsplit(url).netloc}
        assert ask("document.getElementById('stale').hidden")

        live.control("emergency-stop")
        tripped = time.monotonic()
        until_shown("#alarms", "TRIPPED: emergency stop")
        print(f"The trip showed after {time.monotonic() - tripped:.2f} s")
        psutil.Process(running_engines()[0].pid).kill()
        until_shown("#stale", "The engine is gone")
        assert ask("document.body.classList.contains('stale')")
        browser.save_screenshot(str(tmp_path / "page-gone.png"))
        assert status_of(url, f"/record?{urlsplit(url).query}") == 200
        server.terminate()
        until_shown("#stale", "Nothing has come from the rig's computer")
        assert server.wait(30) == 0
    assert find_page(str(tmp_path / "runs.db")) is None
