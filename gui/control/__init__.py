"""What an operator does to a run, and what demands their attention."""
