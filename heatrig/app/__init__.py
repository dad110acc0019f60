"""What the command line, the window and the API share: starting, checking and ending runs."""
