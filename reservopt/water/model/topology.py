"""How the reservoirs of a case are joined, and an order in which water passes them."""

import graphlib
from collections.abc import Iterator, Sequence
from itertools import pairwise

from ...errors import InputError, suggestion
from .junction import Site


def _receivers(reservoir: Site) -> Iterator[tuple[str, str]]:
    """Each reservoir that this one sends water to, after the key that names it."""
    if reservoir.downstream is not None:
        yield "downstream", reservoir.downstream
    for withdrawal in reservoir.withdrawals:
        if withdrawal.to is not None:
            yield f"withdrawal {withdrawal.name!r}: to", withdrawal.to


def _loop_error(loop: list[str], by_name: dict[str, Site]) -> InputError:
    """A withdrawal in the loop is blamed before a river is."""
    place = "downstream"
    for name, following in pairwise(loop):
        if by_name[name].downstream != following:
            place = f"{by_name[name].place}: " + next(key for key, to in _receivers(by_name[name]) if to == following)
    path = " -> ".join(map(repr, loop))
    return InputError(f"{place}: the reservoirs form a loop, {path}; remove one of these links")


def upstream_first(reservoirs: Sequence[Site]) -> list[Site]:
    """An order that does not depend on the order of the listing, so neither do the results."""
    by_name = {reservoir.name: reservoir for reservoir in reservoirs}
    feeders: dict[str, list[str]] = {name: [] for name in sorted(by_name)}
    for name in feeders:
        reservoir = by_name[name]
        for key, receiver in _receivers(reservoir):
            if receiver not in by_name:
                hint = suggestion(receiver, by_name)
                raise InputError(f"{reservoir.place}: {key}: no reservoir is named {receiver!r}; {hint}")
            feeders[receiver].append(name)
        below = reservoir.downstream
        if reservoir.plant and reservoir.plant.backwater and below and by_name[below].level_curve is None:
            is_lake = by_name[below].TABLE == "reservoir"
            fix = "give that reservoir a level_curve" if is_lake else "a junction has none, so use the tailwater alone"
            raise InputError(f"reservoir {name!r}: plant: backwater: needs the level of {below!r}; {fix}")
    if not any(feeders.values()):
        return [by_name[name] for name in feeders]
    try:
        return [by_name[name] for name in graphlib.TopologicalSorter(feeders).static_order()]
    except graphlib.CycleError as error:
        raise _loop_error(error.args[1], by_name) from None
