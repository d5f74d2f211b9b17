"""The methods: by name, by settings object, or as a caller's function."""

from typing import Any, TypeAlias

from .backend.evolution import DE
from .backend.outside import FunctionMethod, MethodFunction
from .core.method import Auto, Method, Presets, resolve
from .swarm.names import SWARMS
from .water.methods.dp_method import DP

METHODS: Presets = {"auto": (Auto, {}), "dp": (DP, {}), **SWARMS, "de": (DE, {})}

AnyMethod: TypeAlias = str | Method | MethodFunction


def resolve_method(method: AnyMethod, settings: dict[str, Any]) -> tuple[str | None, Method]:
    """`resolve` for any method."""
    if callable(method) and not isinstance(method, type):
        method = FunctionMethod(function=method)
    return resolve(method, settings, METHODS)  # type: ignore[arg-type]
