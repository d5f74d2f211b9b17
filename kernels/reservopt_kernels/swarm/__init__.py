"""Move rules and the search loop."""
