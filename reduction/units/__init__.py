"""Units: parsing what people type, and formatting what they read."""
