"""Transports. A link moves bytes and knows nothing of what they mean."""

from typing import Protocol

LONGEST_WAIT = 0.02
"""Seconds that a link blocks at a stretch, so that a reading can be interrupted."""


class Link(Protocol):
    """Every failure is an OSError whose text gives the likely cause. Construction does no I/O."""

    @property
    def kind(self) -> str:
        """What carries the bytes: "serial", "socket", or "visa" for a bus of whole messages."""

    def open(self) -> None:
        """Does nothing if the link is open already."""

    def close(self) -> None:
        """Never raises."""

    def reset(self) -> None:
        """Throw away replies that are on their way, as far as the transport can."""

    def write(self, data: bytes) -> None: ...

    def read(self, timeout: float) -> bytes:
        """Whatever has arrived, waiting up to `timeout` for it. It may come back early with nothing."""
