"""How the window and an engine's notices find the web page of a database: a file in the private folder."""

import hashlib
import ipaddress
import json
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import psutil

from daq.paths import home
from procedures.ipc.handles import find_process, own_birth


class Page(NamedTuple):
    url: str
    pid: int
    born: float

    def stop(self) -> None:
        if process := find_process(self.pid, self.born):
            process.terminate()


@contextmanager
def published_page(database: str, url: str) -> Iterator[None]:
    path = home("pages") / f"{_name(database)}-{os.getpid()}.json"
    draft = path.with_suffix(".new")
    with os.fdopen(
        os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w", encoding="utf-8"
    ) as file:
        json.dump(Page(url, os.getpid(), own_birth()), file)
    draft.replace(path)
    try:
        yield
    finally:
        path.unlink(missing_ok=True)


def find_page(database: str) -> Page | None:
    """The newest that is being served."""
    pages = []
    for path in home("pages").glob(f"{_name(database)}-*.json"):
        try:
            page = Page(*json.loads(path.read_text(encoding="utf-8")))
        except (OSError, ValueError, TypeError):
            continue
        if find_process(page.pid, page.born):
            pages.append(page)
        else:
            path.unlink(missing_ok=True)
    return max(pages, key=lambda page: page.born, default=None)


def _name(database: str) -> str:
    return hashlib.sha256(os.fsencode(Path(database).expanduser().resolve())).hexdigest()[:16]


def own_addresses() -> list[str]:
    """This computer's IPv4 addresses on its networks, found without sending anything."""
    states = psutil.net_if_stats()
    found = (
        ipaddress.ip_address(each.address)
        for name, addresses in psutil.net_if_addrs().items()
        for each in addresses
        if each.family == socket.AF_INET and name in states and states[name].isup
    )
    return [str(address) for address in found if not (address.is_loopback or address.is_link_local)]
