"""What every method has: validated settings, a name, and one way to be run."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from ..errors import InputError, choose, located
from .kind import Kind
from .model import Model
from .options import RunOptions
from .outcome import Outcome


class Method(Model):
    """The settings of a way to solve a case."""

    def label(self, kind: Kind[Any, Any], case: Any) -> str:
        """The name that, with the settings, repeats the run."""
        raise NotImplementedError

    def check(self, kind: Kind[Any, Any], case: Any) -> None:
        """Refuse a case that the method cannot solve."""

    def solve(self, kind: Kind[Any, Any], case: Any, run: RunOptions) -> Outcome:
        """Search. The caller re-simulates the schedule."""
        raise NotImplementedError

    def recorded(self) -> dict[str, Any]:
        """The settings as a result holds them."""
        return self.model_dump(exclude_none=True) if self.__dict__ else {}


class Auto(Method):
    """The best exact method for the case."""

    def label(self, kind: Kind[Any, Any], case: Any) -> str:
        return kind.exact_method(case)

    def check(self, kind: Kind[Any, Any], case: Any) -> None:
        with located(case.name):
            kind.check_size(case)

    def solve(self, kind: Kind[Any, Any], case: Any, run: RunOptions) -> Outcome:
        return kind.solve_with_proof(case, run.deadline(), run.proof())


Presets: TypeAlias = Mapping[str, tuple[type[Method], dict[str, Any]]]
"""For each name of a method, its class and the settings that the name stands for."""

_DEFINING = ("handling", "enhanced", "improved")
"""The settings of a name that `paper` leaves alone."""


def resolve(method: str | Method, settings: dict[str, Any], known: Presets) -> tuple[str | None, Method]:
    """A method's own spelling of its name, if it was given by name, and its settings with `settings` applied."""
    if isinstance(method, Method):
        with located(type(method).__name__):
            return None, method.replace(**settings) if settings else method
    if isinstance(method, type) and issubclass(method, Method):
        raise InputError(f"the method is the class {method.__name__}; call it, as in ro.{method.__name__}()")
    name = choose(method, known, "method")
    settings_class, preset = known[name]
    if settings.get("paper"):
        preset = {key: value for key, value in preset.items() if key in _DEFINING}
    if settings_class is Auto:
        if settings:
            key = next(iter(settings))
            raise InputError(f"method {name}: has no setting {key!r}; name the method that it belongs to")
        return None, Auto.default()
    with located(f"method {name}"):
        return name, settings_class(**(preset | settings))
