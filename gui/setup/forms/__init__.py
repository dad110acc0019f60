"""The forms and tables that edit those files."""
