"""Thermal models: each solves its own heat equation, and none calls the reduction."""
