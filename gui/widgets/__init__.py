"""Widgets that all pages share. None of them reads a text as markup."""
