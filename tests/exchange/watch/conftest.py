"""One browser and one served database for all the tests of the page. Each test adds its own runs."""

import json
import subprocess
import sys
from urllib.parse import urlsplit

import pytest
from selenium.webdriver.support.wait import WebDriverWait

from tests.exchange.watch.browser import chromium, set_width


class Served:
    def __init__(self, folder, browser):
        # Half of pydantic cannot be imported before pytest-qt's PySide6, and the rest after it.
        from db.database import Database

        self.database, self.browser, self.url = str(folder / "runs.db"), browser, "http://127.0.0.1:0"
        Database(self.database, "create").close()

    def start(self, *options):
        options = "--db", self.database, "--port", str(urlsplit(self.url).port), "--units", "us", *options
        command = [sys.executable, "-m", "heatrig", "watch", "--format", "json", *options]
        self.server = subprocess.Popen(command, stdout=subprocess.PIPE)
        self.url = json.loads(self.server.stdout.readline())["url"]

    def stop(self):
        self.server.terminate()
        self.server.communicate(timeout=30)
        return self.server.returncode

    def ask(self, expression):
        return self.browser.execute_script(f"return {expression}")

    def until(self, expression):
        return WebDriverWait(self.browser, 60, 0.05).until(lambda _: self.ask(expression), expression)

    def hurry_trends(self):
        """By itself the page asks for them only every 3 s."""
        self.ask("repeat(fetchTrends, 300)")

    def text(self, place):
        return self.ask(f"document.querySelector('{place}').innerText")

    def shows(self, place, words):
        self.until(f"document.querySelector('{place}')?.innerText.includes({json.dumps(words)})")


@pytest.fixture(scope="package")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    with pytest.MonkeyPatch.context() as patch, chromium(folder / "profile") as browser:
        patch.setenv("HEATRIG_HOME", str(folder / "home"))
        served = Served(folder, browser)
        served.home = str(folder / "home")
        served.start()
        patch.undo()
        yield served
        served.stop()


@pytest.fixture
def page(served, private_home, monkeypatch):
    monkeypatch.setenv("HEATRIG_HOME", served.home)
    set_width(served.browser, 1280, 800)
    served.browser.get(served.url)
    return served
