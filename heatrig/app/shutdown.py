"""Ctrl-C, a termination signal and a closed terminal all end a run safely."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from procedures.engine.loop import Quit
from procedures.engine.session import Session

_REASONS = {
    "SIGINT": "Ctrl-C",
    "SIGBREAK": "Ctrl-Break or a closed console",
    "SIGTERM": "a termination signal",
    "SIGHUP": "a closed terminal",
    "SIGQUIT": "a quit signal",
    # Ctrl-Z would freeze the engine with the heater on, until the watchdog ended it.
    "SIGTSTP": "Ctrl-Z",
}


@contextmanager
def quit_on_signals(session: Session) -> Iterator[None]:
    """A hang-up that is already ignored, as under nohup, stays ignored."""
    reasons = {getattr(signal, name): reason for name, reason in _REASONS.items() if hasattr(signal, name)}
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
        del reasons[signal.SIGHUP]

    def quit_(number: int, _: object) -> None:
        session.send(Quit(f"ended by {reasons[number]}; the air is left as it was"))

    in_main_thread = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, quit_) for number in reasons if in_main_thread}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
