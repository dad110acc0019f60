"""A read-only web page of a database's newest run, for a desk or a phone."""
