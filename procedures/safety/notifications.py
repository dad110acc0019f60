"""Word of a trip, a finish or an operator prompt, by mail or chat. Sending never delays the engine."""

import importlib.util
import os
import threading
from collections.abc import Callable

from daq.errors import InputError
from daq.records import Message
from daq.rig import Rig
from procedures.events import Event, Finished, Logged, Started, Tripped
from procedures.ipc.pages import find_page

_MOST_AT_ONCE = 8
_PATIENCE = 15.0


class Notifier:
    """Raises InputError on construction if the rig's notices cannot work. `failed` hears of lost ones."""

    def __init__(self, rig: Rig, failed: Callable[[str], None]) -> None:
        self._rig, self._failed = rig, failed
        self._urls = [_resolve(rig, url) for url in rig.notices.urls]
        self._database = ""
        self._sending: list[threading.Thread] = []
        if self._urls and not importlib.util.find_spec("apprise"):
            raise InputError(
                f'{rig.source}: notices need Apprise; install the extra with pip install ".[notify]"'
            )

    def hear(self, event: Event) -> None:
        match event:
            case Started():
                self._database = event.database
            case Tripped():
                self.send("trip", "has tripped", self._told(event.message))
            case Logged(entry) if entry.kind == "danger":
                self.send("trip", "NEEDS SOMEONE NOW", self._told(entry.message, entry.text))
            case Logged(entry) if entry.kind == "hand":
                self.send("hand", "needs its operator", self._told(entry.message, entry.text))
            case Finished(outcome, reason, points):
                topic = "trip" if outcome == "failed" and "trip" in self._rig.notices.on else "finish"
                self.send(topic, f"run {outcome}", f"{points} points were recorded. {reason}".strip())

    def _told(self, said: Message | None, otherwise: str = "") -> str:
        return said.text(self._rig.notices.units, self._rig.title_of) if said else otherwise

    def send(self, topic: str, title: str, body: str) -> None:
        if not self._urls or topic not in self._rig.notices.on:
            return
        self._sending = [thread for thread in self._sending if thread.is_alive()]
        if len(self._sending) < _MOST_AT_ONCE or topic == "trip":
            thread = threading.Thread(
                target=self._deliver, args=(f"{self._rig.name} {title}", body), daemon=True
            )
            thread.start()
            self._sending.append(thread)

    def close(self) -> None:
        """Give the last notices a little time. Call it only once the rig is safe."""
        for thread in self._sending[-2:]:
            thread.join(_PATIENCE)

    def _deliver(self, title: str, body: str) -> None:
        import apprise

        if self._rig.notices.link and (page := find_page(self._database)):
            body = f"{body}\n{page.url}"
        for number, url in enumerate(self._urls, start=1):
            try:
                service = apprise.Apprise()
                sent = service.add(url) and service.notify(body, title, body_format=apprise.NotifyFormat.TEXT)
            except Exception:
                sent = False
            if not sent:
                # The URL may hold a password, so it goes by its number.
                self._failed(f"A notice was not delivered to URL {number} of [notices]: {title}")


def _resolve(rig: Rig, url: str) -> str:
    if not url.startswith("env:"):
        return url
    if value := os.environ.get(url[4:]):
        return value
    raise InputError(f"{rig.source}: notices.urls: the environment variable {url[4:]} is not set")
