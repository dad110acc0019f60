"""The results view."""
