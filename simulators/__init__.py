"""Thermal models of rigs, and instrument emulators that speak the real bytes."""
