"""asv suites: time, peak memory, compile time and solution quality."""
