"""Test plans: the file, what a rig can do of it, and what is unwise."""
