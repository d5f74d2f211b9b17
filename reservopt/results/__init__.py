"""Results: re-simulated, summarised and stored."""
