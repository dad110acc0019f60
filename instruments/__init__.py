"""Transports, and one small driver per instrument family."""
