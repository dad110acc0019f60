"""Trips, the watchdog process, and notifications."""
