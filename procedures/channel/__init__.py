"""The engine's control channel: JSON on a loopback socket, behind a key that only its user can read."""

from procedures.channel.client import EngineClient, EngineLost
from procedures.channel.handles import EngineHandle, running_engines
from procedures.channel.server import ControlServer

__all__ = ["ControlServer", "EngineClient", "EngineHandle", "EngineLost", "running_engines"]
