"""What the run record says, a module for each chapter."""
