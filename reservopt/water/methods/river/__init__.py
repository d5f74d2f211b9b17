"""The exact method for a network of reservoirs: an interior-point method. `solve.py` describes it."""
