"""Proving a new rig step by step, under the engine's own protections, and keeping the checklist."""

CONSENT = "commissioning_consent"
"""The code of a prompt that is answered "y" to take a step, or "n" to skip it."""
AWAITED = "commissioning_awaited"
"""The code of a prompt that closes by itself when the readings show it done. "n" skips it."""
ITEM = "commissioning_item"
"""The code of a log entry that is one line of the checklist."""
VERDICTS = ("commissioning_passed", "commissioning_incomplete", "commissioning_failed")
