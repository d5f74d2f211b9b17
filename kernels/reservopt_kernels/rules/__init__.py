"""Operating rules: running them, searching for zone curves, and stochastic dynamic programming."""
