"""Properties of fluids and metals."""
