"""From raw readings to calibrated SI values."""
