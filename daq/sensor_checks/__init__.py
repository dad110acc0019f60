"""Holding each sensor against its neighbours, the stream, the power and its own past."""
