"""Ctrl-C, a termination signal, a closed terminal and a Windows log-off or shutdown all end a run safely."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from procedures.engine.loop import Quit
from procedures.engine.session import Session
from procedures.safety.windows import FIRST, holding_shutdown

_REASONS = {
    "SIGINT": "Ctrl-C",
    "SIGBREAK": "Ctrl-Break",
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

    def end_run(cause: str) -> None:
        session.send(Quit(f"ended by {cause}; the flow is left as it was"))

    def quit_(number: int, _: object) -> None:
        end_run(reasons[number])

    in_main_thread = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, quit_) for number in reasons if in_main_thread}
    try:
        with holding_shutdown(end_run, FIRST, session.warn):
            yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
