"""A user's schedule, and the audit of any."""
