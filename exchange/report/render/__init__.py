"""The run record as HTML or PDF."""
