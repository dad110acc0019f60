"""Storing another logger's file as a run."""
