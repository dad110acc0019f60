"""The rig file, channels, calibration, the scan loop, control, interlocks and equilibrium."""
