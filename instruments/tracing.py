"""A record of an instrument's exchanges, for a bug report. The tests can replay it as a transcript."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from instruments.driver import BaseDriver, PortDriver
from instruments.links import Link
from instruments.settings import Keys

SET_UP = "set-up "
"""What starts the line from which the same driver can be built again."""


class TracedLink:
    """Calls `note` with a line for each event. Bytes are shown escaped, so that terminators can be seen."""

    def __init__(self, link: Link, note: Callable[[str], None]) -> None:
        self._link = link
        self._note = note
        self.kind = link.kind

    def open(self) -> None:
        with self._noted("open"):
            self._link.open()

    def close(self) -> None:
        with self._noted("close"):
            self._link.close()

    def reset(self) -> None:
        with self._noted("reset"):
            self._link.reset()

    def write(self, data: bytes) -> None:
        with self._noted(f"> {repr(data)[1:]}"):
            self._link.write(data)

    def read(self, timeout: float) -> bytes:
        with self._noted(None):
            data = self._link.read(timeout)
        if data:
            self._note(f"< {repr(data)[1:]}")
        return data

    @contextmanager
    def _noted(self, event: str | None) -> Iterator[None]:
        if event:
            self._note(event)
        try:
            yield
        except OSError as error:
            self._note(f"! {error}")
            raise


def describe(name: str, driver: BaseDriver) -> str:
    def given(keys: Keys) -> object:
        return keys.model_dump(mode="json", by_alias=True, exclude_unset=True)

    inputs, outputs = (
        {key: given(keys) for key, keys in each.items()} for each in (driver.inputs, driver.outputs)
    )
    return SET_UP + json.dumps(
        {"driver": name, "settings": given(driver.settings), "inputs": inputs, "outputs": outputs}
    )


def exercise(driver: BaseDriver, reads: int, note: Callable[[str], None]) -> None:
    """Connect, set up and read, noting the bytes and, after "=", what they mean. No output is moved."""
    if isinstance(driver, PortDriver):
        driver.port.link = TracedLink(driver.port.link, note)
    note(f"= identity {driver.connect()!a}")
    driver.configure()
    for _ in range(reads):
        for name, (value, status) in driver.read().items():
            note(f"= {name} {status.label if status else f'{value:.9g} {driver.unit(name)}'}")
    for name in driver.outputs:
        note(f"= {name} is set to {driver.read_back(name):.9g} {driver.output_unit(name)}")
