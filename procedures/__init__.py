"""Plans, the sequencer, calibration runs, and the engine that runs them."""
