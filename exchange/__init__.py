"""Other loggers' files in; tables and reports out."""
