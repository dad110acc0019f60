"""Figures, sketches and worked examples as plain data, which the window and the run record draw."""
