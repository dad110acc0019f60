"""heatrig runs a convection rig from cold start to finished run record."""

__version__ = "0.1.0"
