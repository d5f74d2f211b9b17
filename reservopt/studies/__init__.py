"""Studies: many solves of one case, on threads or a cluster, saved as they finish."""

DEFAULT_EVALUATIONS = 50_000
"""A comparison's budget: 100 particles over 500 iterations, as in Liu et al. 2021."""
