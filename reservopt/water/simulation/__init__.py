"""A schedule through a river: its trace, its limits, the standard policy and the audit."""
