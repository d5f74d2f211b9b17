"""The short report that the command prints."""

from .result import Result
from .text import figure, plain


def summary(result: Result) -> str:
    """A result in a few lines."""
    return plain(f"{result.case}: {result.objective_name} {figure(result.objective)} {result.unit}")
