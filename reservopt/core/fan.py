"""The spread of a series over scenarios, or over a forecast's members."""

from .hints import MaybeNone
from .model import Model
from .result import Array

QUANTILES = (0.0, 0.05, 0.25, 0.5, 0.75, 0.95, 1.0)


class StorageFan(Model):
    """One reservoir's storage over the scenarios or the members that count."""

    quantiles: Array | MaybeNone
    """A row of steps + 1 storages for each of the `QUANTILES`."""
    min_storage: Array
    max_storage: Array
