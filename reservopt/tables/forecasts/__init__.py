"""Ensemble forecasts, and archives of them. `traces.py` finds what a table holds; `issues.py` lays it over steps."""
