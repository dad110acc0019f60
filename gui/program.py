"""Runs the window as a program."""

import gc
import signal
import sys
from collections.abc import Callable
from types import TracebackType

from PySide6.QtCore import QTimer

from gui.application import application
from gui.background import explain
from gui.context import Context, Navigator, Services
from gui.main_window import MainWindow
from gui.preferences import Preferences

_COLLECT_MILLISECONDS = 250
SWITCH_SECONDS = 0.0005


def run_window(services: Services, begin: Callable[[MainWindow], object]) -> int:
    """Show the window, call `begin` with it, and return the exit status once it has closed.

    A signal such as Ctrl-C ends it with no question: a simulated run is stopped, and a real one goes on.
    """
    app = application()
    window = MainWindow(Context(Preferences(), services, Navigator()))

    def report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        window.notice.say(explain(error) if isinstance(error, Exception) else repr(error))

    def interrupt(*_: object) -> None:
        QTimer.singleShot(0, window, lambda: _leave_at_once(window))

    sys.excepthook = report
    # Painting asks for the interpreter many times over, and would wait 5 ms for a busy thread each time.
    sys.setswitchinterval(SWITCH_SECONDS)
    for number in (signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)):
        signal.signal(number, interrupt)
    # Python collects garbage on whichever thread is allocating, and Qt's objects must die on Qt's.
    # The timer also lets Python run its signal handlers.
    gc.disable()
    collector = QTimer(window, interval=_COLLECT_MILLISECONDS)
    collector.timeout.connect(_collect_if_due)
    collector.start()
    window.show()
    # After the first paint, since what follows may have much to import.
    QTimer.singleShot(30, window, lambda: begin(window))
    return app.exec()


def _collect_if_due() -> None:
    due = [
        age
        for age, (count, most) in enumerate(zip(gc.get_count(), gc.get_threshold(), strict=True))
        if count > most
    ]
    if due:
        gc.collect(max(due))


def _leave_at_once(window: MainWindow) -> None:
    def leave() -> None:
        application().exit(1)

    if window.keeper.waiting:
        QTimer.singleShot(100, window, lambda: _leave_at_once(window))
    elif (running := window.running) and running.subject.simulated:
        window.keeper.stop(leave)
        QTimer.singleShot(5000, window, leave)
    else:
        if running:
            print(f"{running.subject.title} goes on. `heatrig gui` attaches to it again.", file=sys.stderr)
        leave()
