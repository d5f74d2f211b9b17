"""The proof for a problem that is not convex, such as hydropower under a varying head. `tighten.py` describes it."""
