"""A heated straight duct."""
