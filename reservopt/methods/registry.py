"""Method names."""

from typing import Any

from ..errors import InputError, choose, located
from .base import Method
from .exact import DP, Auto
from .swarm.css import CSS
from .swarm.pso import CONSTRICTED, PSO, PSOCA
from .swarm.wdo import WDO

METHODS: dict[str, tuple[type[Method], dict[str, Any]]] = {
    "auto": (Auto, {}),
    "dp": (DP, {}),
    "css": (CSS, {}),
    "ecss": (CSS, {"enhanced": True}),
    "wdo": (WDO, {}),
    "iwdo": (WDO, {"improved": True}),
    "pso": (PSO, {}),
    "scpso": (PSO, {"handling": "corridor", **CONSTRICTED, "max_velocity": 1.0}),
    "pso-ca": (PSOCA, {}),
    "assr-wdo": (WDO, {"handling": "assr"}),
    "assr-iwdo": (WDO, {"handling": "assr", "improved": True}),
    "assr-pso": (PSO, {"handling": "assr"}),
}
"""Each name is a settings class and the settings that the name stands for."""

_DEFINING = ("handling", "enhanced", "improved")
"""The settings of a name that `paper` leaves alone."""


def resolve(method: str | Method, settings: dict[str, Any]) -> tuple[str | None, Method]:
    """A method's own spelling of its name, if it was given by name, and its settings with `settings` applied."""
    if isinstance(method, Method):
        with located(type(method).__name__):
            return None, method.replace(**settings) if settings else method
    if isinstance(method, type) and issubclass(method, Method):
        raise InputError(f"the method is the class {method.__name__}; call it, as in ro.{method.__name__}()")
    name = choose(method, METHODS, "method")
    kind, preset = METHODS[name]
    if settings.get("paper"):
        preset = {key: value for key, value in preset.items() if key in _DEFINING}
    with located(f"method {name}"):
        if kind is Auto and settings:
            raise InputError(f"has no setting {next(iter(settings))!r}; name the method that it belongs to")
        return None if kind is Auto else name, kind(**(preset | settings))
