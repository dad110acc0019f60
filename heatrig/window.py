"""Opens the window, and hands it what `gui` may not import."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from daq.home import home
from heatrig import examples
from procedures.request import RunRequest

if TYPE_CHECKING:
    from daq.rig import Rig
    from gui.context import CheckReport, Example, Rehearsal
    from procedures.channel import EngineClient
    from procedures.plan import Plan


class WindowServices:
    """The `gui.context.Services` of the real program. Each imports its module when it is first used."""

    def examples(self) -> "list[Example]":
        from gui.context import Example

        return [
            Example(name, examples.summary(name), examples.rig_path(name), examples.plan_path(name))
            for name in examples.NAMES
        ]

    def demo_request(self, example: str) -> RunRequest:
        files = str(examples.rig_path(example)), str(examples.plan_path(example))
        return RunRequest(*files, str(home() / "demo.db"), simulate=True, speed=60.0, attended=True)

    def launch(self, request: RunRequest) -> "EngineClient":
        from heatrig.launch import launch

        return launch(request)

    def check_rig(self, rig: "Rig", simulate: bool) -> "CheckReport":
        from heatrig.checking import check_rig

        return check_rig(rig, simulate)

    def dry_run(self, rig: "Rig", plan: "Plan") -> "Rehearsal":
        from heatrig.rehearsal import dry_run

        return dry_run(rig, plan)

    def faults(self) -> Mapping[str, str]:
        from heatrig.simulation import FAULTS

        return FAULTS
