"""Fits and comparisons across several points."""
