"""Proving a new rig step by step, under the engine's own protections, and keeping the checklist."""

CONSENT = "commissioning_consent"
"""The code of a prompt that is answered "y" to take a step, or "n" to skip it."""
AWAITED = "commissioning_awaited"
"""The code of a prompt that closes by itself when the readings show it done. "n" skips it."""
