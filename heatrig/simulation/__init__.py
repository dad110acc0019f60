"""Any rig file, wired to a thermal model and to emulators of its instruments."""

from heatrig.simulation.faults import FAULTS
from heatrig.simulation.rig import Simulation
from heatrig.simulation.serving import serve_rig
from heatrig.simulation.settings import SimulationSettings

__all__ = ["FAULTS", "Simulation", "SimulationSettings", "serve_rig"]
