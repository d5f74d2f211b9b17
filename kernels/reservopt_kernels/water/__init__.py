"""Reservoir physics and the exact methods built on it."""
