"""Reservoirs and generators that meet one load. `solve.py` describes the method, and `kind.py` ties the parts."""
