"""The proof where nothing is convex. `reservopt/water/methods/river/proof/tighten.py` describes it."""
