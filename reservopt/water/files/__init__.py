"""Case, curve and schedule files of reservoirs."""
