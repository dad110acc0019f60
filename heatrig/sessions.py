"""From a request to a session, on the real instruments or on the rig's twin."""

from collections.abc import Callable

from daq.rig import Rig, load_rig
from daq.runtime import Runtime, ThreadedRuntime, VirtualRuntime
from heatrig import __version__
from procedures.events import Event
from procedures.plan import Plan, load_plan, parse_plan
from procedures.request import RunRequest
from procedures.session import Session, Simulated


def load_files(request: RunRequest) -> tuple[Rig, Plan]:
    return load_rig(request.rig), load_plan(request.plan) if request.plan else parse_plan('name = "No plan"')


def make_runtime(rig: Rig, simulate: bool, speed: float, seed: int = 0) -> tuple[Runtime, Simulated | None]:
    if not simulate:
        return ThreadedRuntime(), None
    from heatrig.simulation import Simulation

    runtime = VirtualRuntime(speed)
    simulation = Simulation(rig, runtime.clock, seed)
    return runtime, Simulated(simulation.open_link, simulation)


def make_session(
    request: RunRequest,
    rig: Rig,
    plan: Plan,
    listener: Callable[[Event], None] | None = None,
    wants_frames: bool = False,
    token: str | None = None,
) -> Session:
    runtime, simulated = make_runtime(rig, request.simulate, request.speed, request.seed)
    return Session(request, rig, plan, runtime, __version__, simulated, listener, wants_frames, token)
