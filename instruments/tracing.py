"""A link that reports everything that passes over it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from instruments.links import Link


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
