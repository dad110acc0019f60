"""Alembic's scripts. A revision's id is its format version in four digits."""
