"""One run from its first check to its last word. Nothing is switched on until all else is in place."""

import contextlib
import datetime
import math
import os
import queue
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from daq.actuators import Actuators
from daq.claims import claim
from daq.devices import Device, OpenLink, build_devices
from daq.errors import FileProblems, HeatrigError
from daq.observation import Observer
from daq.records import Calibration, Outcome, RunHeader
from daq.rig import Rig
from daq.runtime import Runtime, wait_for
from daq.scanning import Scanner, connect_all
from db.database import Database
from procedures.advice import advise
from procedures.channel import ControlServer
from procedures.commands import Command
from procedures.engine import Engine, Quit, Remark, Setting
from procedures.events import Event, Finished, Logged, PointRecorded, Started
from procedures.feasibility import check_plan
from procedures.guard_link import GuardLink
from procedures.notices import Notifier
from procedures.operator import Twin
from procedures.plan import Plan
from procedures.recorder import Recorder
from procedures.request import RunRequest
from procedures.resuming import Earlier, check_columns, find_earlier

_ATTACH_PATIENCE = 30.0


@dataclass(frozen=True)
class Simulated:
    """A rig that exists only inside this process."""

    open_link: OpenLink
    twin: Twin


class Session:
    """`listener` hears every event, on any thread, and must not wait. `token` names the engine's handle
    for a launcher, and the run then waits for it to attach."""

    def __init__(
        self,
        request: RunRequest,
        rig: Rig,
        plan: Plan,
        runtime: Runtime,
        version: str,
        simulated: Simulated | None = None,
        listener: Callable[[Event], None] | None = None,
        wants_frames: bool = False,
        token: str | None = None,
    ) -> None:
        self._request, self._rig, self._plan, self._runtime = request, rig, plan, runtime
        self._version, self._simulated, self._token = version, simulated, token
        self._listeners = [listener] if listener else []
        self._wants_frames = wants_frames
        self._inbox: queue.SimpleQueue[Command | Quit | Remark] = queue.SimpleQueue()

    def send(self, command: Command | Quit | Remark) -> None:
        """Safe from any thread and from a signal handler."""
        self._inbox.put(command)
        self._runtime.nudge()

    def run(self) -> Finished:
        """Raises HeatrigError, with nothing switched on, if the run cannot start."""
        if problems := check_plan(self._rig, self._plan):
            raise FileProblems(self._plan.source, problems)
        with contextlib.ExitStack() as stack:
            stack.callback(self._runtime.close)
            if not self._simulated:
                notifier = Notifier(self._rig, self._warn)
                stack.callback(notifier.close)
                self._listeners.append(notifier.hear)
            devices = build_devices(
                self._rig, self._runtime.clock, self._simulated and self._simulated.open_link
            )
            if not self._simulated:
                stack.enter_context(claim(devices))
                stack.enter_context(_awake())
            database = Database(self._request.database, "write" if self._request.resume else "create")
            self._disk_is_free = True
            stack.callback(lambda: self._disk_is_free and database.close())
            stack.callback(self._let_go, devices)
            return self._conduct(stack, database, devices)

    def _conduct(
        self, stack: contextlib.ExitStack, database: Database, devices: dict[str, Device]
    ) -> Finished:
        request, rig, runtime, simulated = self._request, self._rig, self._runtime, bool(self._simulated)
        earlier = (
            find_earlier(database, request.database, rig, self._plan, simulated) if request.resume else None
        )
        if faults := connect_all(devices, runtime):
            raise HeatrigError(
                "\n".join(f"{rig.source}: instruments.{name}: {why}" for name, why in faults.items())
            )
        scanner = Scanner(rig, devices, runtime)
        calibrations = earlier.calibrations if earlier else database.calibrations(rig.name, simulated)
        observer = Observer(rig, scanner.columns, calibrations)
        actuators = Actuators(rig, devices, runtime)
        actuators.read_levels()
        if earlier:
            check_columns(earlier, scanner.columns)
            writer = database.resume_run(earlier.run.id)
        else:
            writer = database.start_run(self._header(scanner, devices, calibrations))
        path = str(Path(request.database).resolve())
        server = ControlServer(self.send, self._token)
        stack.callback(server.close)
        recorder = Recorder(writer, runtime, self._publish, len(earlier.points) if earlier else 0)
        guard = None
        if not simulated and any(output.heats and output.instrument for output in rig.outputs.values()):
            guard = GuardLink(rig.text, path, writer.run_id, self._warn)
        try:
            speed = request.speed if math.isfinite(request.speed) else None
            started = Started(
                os.getpid(), writer.run_id, path, rig.text, self._plan.text, simulated, speed, bool(earlier), calibrations
            )  # fmt: skip
            self._publish(started)
            if request.listed:
                server.open(started, rig.name, _story(earlier))
                self._listeners.append(server.publish)
            beat = guard.beat if guard else lambda: None
            for _ in range(int(_ATTACH_PATIENCE / 0.1) if self._token else 0):
                beat()
                if server.attached.wait(0.1):
                    break
            engine = Engine(
                Setting(
                    rig, self._plan, runtime, devices, scanner, observer, actuators, recorder, self._publish,
                    self._inbox, beat, lambda: self._wants_frames or server.has_clients,
                    attended=request.attended,
                    twin=self._simulated.twin if self._simulated else None,
                    calibrations=calibrations,
                    earlier_points=earlier.points if earlier else (),
                    scans_before=earlier.run.last_scan if earlier else 0,
                    elapsed_before=self._elapsed_before(earlier),
                )
            )  # fmt: skip
            self._open_log(engine, database, devices, earlier, calibrations)
            outcome, reason = _outcome_of(engine)
        finally:
            if guard:
                self._let_go(devices if not actuators.heat_is_off else {})
                guard.release(actuators.heat_is_off)
        self._disk_is_free = recorder.finish(outcome, reason)
        if (failure := recorder.failure) and failure not in reason:
            outcome, reason = "failed", "; ".join(filter(None, (reason, failure)))
        finished = Finished(outcome, reason, recorder.points)
        self._publish(finished)
        return finished

    def _header(
        self, scanner: Scanner, devices: dict[str, Device], calibrations: Sequence[Calibration]
    ) -> RunHeader:
        return RunHeader(
            rig_name=self._rig.name,
            rig_text=self._rig.text,
            columns=scanner.columns,
            started=self._runtime.clock.utc(),
            software_version=self._version,
            plan_name=self._plan.name,
            plan_text=self._plan.text,
            identities={name: device.identity for name, device in devices.items()},
            calibrations=tuple(calibrations),
            simulated=bool(self._simulated),
            operator=self._request.operator,
            specimen=self._request.specimen,
            notes=self._request.notes,
        )

    def _elapsed_before(self, earlier: Earlier | None) -> float:
        if earlier is None or earlier.last_time is None:
            return 0.0
        return earlier.run.elapsed + max(
            self._runtime.clock.utc() - earlier.last_time, self._rig.scan.interval
        )

    def _open_log(
        self,
        engine: Engine,
        database: Database,
        devices: dict[str, Device],
        earlier: Earlier | None,
        calibrations: Sequence[Calibration],
    ) -> None:
        if earlier:
            engine.log(
                "gap", f"Resumed after the run was {earlier.run.outcome}. {earlier.run.reason}".strip()
            )
            for change in earlier.changes:
                engine.log("info", change)
        for calibration in calibrations:
            day = datetime.datetime.fromtimestamp(calibration.time, datetime.UTC).date()
            engine.log("info", f"Using the {calibration.kind.replace('_', ' ')} calibration of {day}")
        for warning in (*database.warnings, *advise(self._rig, devices, self._runtime.clock.utc())):
            engine.log("warning", warning)

    def _let_go(self, devices: dict[str, Device]) -> None:
        closing = [self._runtime.submit(device.bus, device.driver.close) for device in devices.values()]
        for device in devices.values():
            device.driver.interrupt()
        wait_for(self._runtime, closing, 2.0)

    def _warn(self, text: str) -> None:
        self.send(Remark("warning", text))

    def _publish(self, event: Event) -> None:
        for listener in self._listeners:
            listener(event)


def _outcome_of(engine: Engine) -> tuple[Outcome, str]:
    try:
        return engine.run()
    except HeatrigError as error:
        return "failed", str(error)
    except Exception as error:
        if os.environ.get("HEATRIG_TRACEBACK"):
            raise
        return "failed", f"unexpected {type(error).__name__}: {error}"


def _story(earlier: Earlier | None) -> list[Event]:
    return [*map(PointRecorded, earlier.points), *map(Logged, earlier.log)] if earlier else []


@contextlib.contextmanager
def _awake() -> Iterator[None]:
    """Keep the PC from sleeping, where the system offers a way."""
    from wakepy import keep

    with keep.running(on_fail="pass"):
        yield
