"""The exact method for one reservoir: dynamic programming. `solve.py` describes it."""
