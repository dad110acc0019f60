"""Starts, attaches to, opens and leaves runs."""

import dataclasses
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from daq.paths import home
from gui.background import in_background
from gui.context import Context
from gui.run import reading
from gui.run.session import Session, is_tripped
from gui.run.subject import Subject
from procedures.commands import Action, Answer
from procedures.engine.request import RunRequest
from procedures.events import Frame, Started
from procedures.ipc import EngineClient, EngineHandle, EngineLost, running_engines

_Attachment = tuple[EngineClient, Started, Subject]


class RunKeeper(QObject):
    """The window drives one run at a time, and may show a stored one meanwhile."""

    changed = Signal()
    """`driven` or `shown` is another session."""
    sent = Signal()
    """A command has gone to the engine."""
    busy = Signal(str)
    """What the window is waiting for; empty once it has come, or failed."""

    def __init__(self, context: Context, parent: QObject) -> None:
        super().__init__(parent)
        self._context = context
        self.driven: Session | None = None
        self.shown: Session | None = None
        self.waiting = False
        self._after_stop: Callable[[], object] | None = None

    @property
    def running(self) -> Session | None:
        return self.driven if self.driven and self.driven.attached else None

    def start(self, request: RunRequest) -> None:
        request = dataclasses.replace(request, attended=True)
        preferences, services = self._context.preferences, self._context.services
        if not Path(request.rig).is_relative_to(home()) and request.rig not in (
            str(example.rig) for example in services.examples()
        ):
            preferences.remember_plan(request.rig, request.plan)
            preferences.add_recent("rigs", request.rig)
        self._connect("Starting the engine…", partial(services.launch, request))

    def resume(self, database: str, run_id: int, start: Callable[[RunRequest], object]) -> None:
        speed = (self.driven.speed if self.driven else None) or 1.0
        work = partial(reading.resume_request, database, run_id, speed)
        self.busy.emit("")
        in_background(self, work, start, self._fail)

    def attach(self, handle: EngineHandle) -> None:
        self._connect(f"Attaching to {handle.rig_name}…", partial(EngineClient, handle))

    def open(self, database: str, run_id: int, attach: Callable[[EngineHandle], object]) -> None:
        """Show a stored run. One that another engine is writing is handed to `attach`."""
        if (running := self.running) and _is_run(running.subject, database, run_id):
            self.show(running)
            return

        def find() -> EngineHandle | reading.Record:
            engines = (each for each in running_engines() if _is_run(each, database, run_id))
            return next(engines, None) or reading.read_record(database, run_id, quickly=True)

        def found(result: EngineHandle | reading.Record) -> None:
            self.busy.emit("")
            if isinstance(result, EngineHandle):
                attach(result)
            else:
                self.show(self._adopt(Session.of_record(result)))

        self.busy.emit(f"Opening run {run_id}…")
        in_background(self, find, found, self._fail)

    def show(self, session: Session) -> None:
        self._change(self.running, session)

    def stop(self, then: Callable[[], object]) -> None:
        """Stop the run, and call `then` once it needs nobody. A simulated rig is not left to cool."""
        self._after_stop = then
        if (session := self.running) and not session.is_cooling:
            session.send(Action("stop"))
        self.busy.emit("Stopping the run…")
        self._see_stop_through()

    def emergency_stop(self) -> None:
        """A window that was about to close stays, to show what came of it."""
        self._after_stop = None
        if session := self.running:
            session.send(Action("emergency-stop"))
        self.busy.emit("")

    def leave(self) -> None:
        """Detach, and let the run go on."""
        self._after_stop = None
        self.busy.emit("")
        if session := self.running:
            session.close()
            self._change(None, None if self.shown is session else self.shown)

    def _see_stop_through(self) -> None:
        if (then := self._after_stop) is None:
            return
        if session := self.running:
            frame = session.frame
            if frame is None or frame.step is not None:
                return
            if session.subject.simulated and (frame.prompt or not is_tripped(frame)):
                session.send(Answer(frame.prompt.id) if frame.prompt else Action("skip"))
                return
            if not session.subject.simulated and _needs_a_person(session, frame):
                return
        elif self.driven and (self.driven.state == "lost" or self.driven.outcome == "failed"):
            # Nothing says that the heater is off, and a person must see that.
            self._after_stop = None
            self.busy.emit("")
            return
        self.leave()
        then()

    def _connect(self, doing: str, connect: Callable[[], EngineClient]) -> None:
        if self.waiting:
            return
        self.waiting = True
        self.busy.emit(doing)
        in_background(self, partial(_greet, connect), self._drive, self._not_connected)

    def _drive(self, attachment: _Attachment) -> None:
        client, started, subject = attachment
        self.waiting = False
        session = self._adopt(Session(subject, client, started.speed))
        session.sent.connect(self.sent)
        session.changed.connect(self._see_stop_through)
        session.ended.connect(self._context.navigator.runs_changed)
        self._change(session, session)
        self._context.preferences.add_recent("databases", subject.database)
        self._context.navigator.runs_changed.emit()
        self.busy.emit("")

    def _adopt(self, session: Session) -> Session:
        session.setParent(self)
        session.complained.connect(self._warn)
        session.read_history()
        return session

    def _change(self, driven: Session | None, shown: Session | None) -> None:
        dropped = {self.driven, self.shown} - {driven, shown}
        self.driven, self.shown = driven, shown
        self.changed.emit()
        for session in filter(None, dropped):
            session.close()
            session.deleteLater()

    def _warn(self, message: str) -> None:
        if self._after_stop is None:
            self._context.navigator.notify.emit(message, "warning")

    def _not_connected(self, message: str) -> None:
        self.waiting = False
        self._fail(message)

    def _fail(self, message: str) -> None:
        self.busy.emit("")
        self._context.navigator.notify.emit(message, "danger")


def _needs_a_person(session: Session, frame: Frame) -> bool:
    """A rig with an output that is set by hand has questions to ask until its very end."""
    rig = session.subject.rig
    by_hand = rig is not None and any(output.manual for output in rig.outputs.values())
    return by_hand or any(alarm.level == "danger" for alarm in frame.alarms)


def _is_run(run: Subject | EngineHandle, database: str, run_id: int) -> bool:
    return run.run_id == run_id and Path(run.database).absolute() == Path(database).absolute()


def _greet(connect: Callable[[], EngineClient]) -> _Attachment:
    client = connect()
    try:
        started = next(iter(client))
        if not isinstance(started, Started):
            raise EngineLost(f"the engine of {client.handle.rig_name} did not say which run it has")
        return client, started, Subject.of_engine(started)
    except BaseException:
        client.close()
        raise
