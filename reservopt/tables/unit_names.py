"""How units are spelt."""

from .measures import is_unit, split_unit

__all__ = ["is_unit", "split_unit"]
