"""The rig and plan files while they are edited: their text, keys and faults."""
