"""A run as the window knows it, live or stored. Nothing here draws."""
