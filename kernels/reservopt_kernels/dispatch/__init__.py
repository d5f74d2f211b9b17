"""Fuel cost, losses, balance repair and the exact dispatch search."""
