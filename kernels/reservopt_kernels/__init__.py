"""reservopt's compiled kernels: arrays in, arrays out. Only the names below are public."""

import importlib
from typing import TYPE_CHECKING

__all__ = ["b_loss", "css_force", "pso_step", "water_balance", "wdo_velocity"]

if TYPE_CHECKING:
    from .api import b_loss, css_force, pso_step, water_balance, wdo_velocity
else:
    # On first use. Were this to import its own modules, two threads that each unpickle a case could deadlock.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(".api", __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return list(globals().keys() | __all__)
