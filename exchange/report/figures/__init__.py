"""Drawing the run record's figures."""
