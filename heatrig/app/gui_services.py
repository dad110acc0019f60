"""Opens the window, and hands it what `gui` may not import."""

import dataclasses
from collections.abc import Callable, Generator, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from daq.errors import InputError
from gui.probe import why_no_window as why_no_window
from heatrig import examples
from procedures.engine.request import RunRequest

if TYPE_CHECKING:
    from daq.rig import Rig
    from gui.context import CheckReport, Example, Rehearsal
    from gui.main_window import MainWindow
    from procedures.ipc import EngineClient, EngineHandle
    from procedures.ipc.pages import Page
    from procedures.plans.model import Plan


class WindowServices:
    """The `gui.context.Services` of the real program. Each imports its module when it is first used."""

    def examples(self) -> "list[Example]":
        from gui.context import Example

        return [
            Example(name, examples.summary(name), examples.rig_path(name), examples.plan_path(name))
            for name in examples.NAMES
        ]

    def demo_request(self, example: str) -> RunRequest:
        from heatrig.app.launch import demo_request

        return demo_request(example)

    def rehearsal_request(self, rig: str, plan: str | None) -> RunRequest:
        return dataclasses.replace(self.demo_request(examples.NAMES[0]), rig=rig, plan=plan)

    def launch(self, request: RunRequest) -> "EngineClient":
        from heatrig.app.launch import launch

        return launch(request)

    def watch_rig(self, rig: "Rig", simulate: bool) -> "Generator[CheckReport, None, None]":
        from heatrig.app.check import watch_rig

        return watch_rig(rig, simulate)

    def dry_run(self, rig: "Rig", plan: "Plan", progress: Callable[[int], object]) -> "Rehearsal":
        from heatrig.app.dry_run import dry_run

        return dry_run(rig, plan, progress=progress)

    def ports(self) -> list[str]:
        from instruments.links.listing import serial_ports

        return [port.stable_name or port.resource for port in serial_ports()]

    def addresses(self) -> list[str]:
        from procedures.ipc.pages import own_addresses

        return own_addresses()

    def serve_page(self, database: str, host: str, units: str) -> "Page":
        from heatrig.app.launch import launch_page

        return launch_page(database, host, units)

    def faults(self) -> Mapping[str, str]:
        from heatrig.simulation import FAULTS

        return FAULTS


def show_demo(request: RunRequest) -> int:
    """Open the window and start this run in it. Returns the exit status once the window has closed."""
    from gui.program import run_window

    return run_window(WindowServices(), lambda window: window.start_run(request))


def show_window(rig: str | None, database: str | None, simulate: bool) -> int:
    """Attach to a run in progress, if one fits. Otherwise show the rig, the database or the start page."""
    from gui.background import in_background
    from gui.program import run_window

    def show(window: "MainWindow", engine: "EngineHandle | None") -> None:
        if engine:
            window.attach(engine)
        elif rig:
            window.page("setup").open_rig(rig, simulate=simulate, database=database)
        elif database:
            window.page("history").open_database(database)

    def begin(window: "MainWindow") -> None:
        find = partial(find_engine, rig, database, simulate)
        in_background(window, find, partial(show, window), window.notice.say)

    return run_window(WindowServices(), begin)


def find_engine(rig: str | None, database: str | None, simulate: bool) -> "EngineHandle | None":
    """The newest engine with this rig and this database, as far as they are given. A real rig comes first."""
    from procedures.ipc import running_engines

    engines = [each for each in running_engines() if each.simulated or not simulate]
    if database:
        engines = [each for each in engines if Path(each.database).resolve() == Path(database).resolve()]
    if rig and engines:
        from daq.rig import load_rig

        try:
            name = load_rig(rig).name
        except InputError:  # the set-up page shows what is wrong with it
            return None
        engines = [each for each in engines if each.rig_name == name]
    return min(engines, key=lambda each: each.simulated, default=None)
