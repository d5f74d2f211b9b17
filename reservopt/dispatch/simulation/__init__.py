"""The audit of a dispatch."""
