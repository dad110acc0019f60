"""One module per instrument family. The registry imports each on first use."""
