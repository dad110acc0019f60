"""The process that runs a rig: its start, its scan loop and its record."""
