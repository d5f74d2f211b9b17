"""Transmission losses, and what in them looks like a mistake."""

from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from reservopt_kernels.dispatch.packed import Fleet

from ...core.fields import Floats, Form, Number, Positive, Vector, frozen_array, to_list
from ...core.part import CasePart

_PLAUSIBLE_LOSS = (1e-3, 0.25)
"""The quadratic loss as a share of the output."""
_PLAUSIBLE_CONSTANT_LOSS = 0.05
"""The constant loss as a share of the demand. Published networks have about a hundredth of this."""
_PLAUSIBLE_LINEAR_LOSS = 0.25

_Matrix = Annotated[Any, PlainValidator(lambda values: frozen_array(values, 2)), PlainSerializer(to_list), Form("rows")]


class Losses(CasePart):
    """Transmission losses by B-coefficients: ``base_mva * (p @ b @ p + b0 @ p + b00)`` MW, with ``p = P / base_mva``.

    Parameters
    ----------
    b : array_like
        A row and a column for each generator, in the order of the case; per unit.
    b0 : array_like, optional
        One value for each generator. The default is zeros.
    b00 : float, default 0
        The constant loss, per unit.
    base_mva : float, default 100
        The per-unit base, in MVA. Give 1 for coefficients that are per MW.

    Examples
    --------
    >>> import reservopt as ro
    >>> ro.Losses(b=[[0.003, 0.001], [0.001, 0.009]]).base_mva
    100.0
    """

    base_mva: Positive = 100.0
    b: _Matrix
    b0: Vector | None = None
    b00: Number = 0.0


def asymmetry(b: Floats) -> list[str]:
    """Judge whether the loss matrix is symmetric, as a real one is."""
    difference = np.abs(b - b.T)
    i, j = np.unravel_index(difference.argmax(), b.shape)
    if difference[i, j] <= 1e-9 * np.abs(b).max():
        return []
    return [
        f"losses: b: the loss matrix is asymmetric: row {i + 1}, column {j + 1} is {b[i, j]:g} but row {j + 1}, "
        f"column {i + 1} is {b[j, i]:g}; only their mean counts, so check for a misprint"
    ]


def implausible_scale(fleet: Fleet, base_mva: float) -> list[str]:
    """Judge the loss with every unit at the same share of its window."""
    low, high = fleet.units["low"], fleet.units["high"]
    room = float((high - low).sum())
    output = low + (high - low) * (min(max((fleet.demand - float(low.sum())) / room, 0.0), 1.0) if room else 0.0)
    if not fleet.b.size or output.sum() <= 0:
        return []
    share = float(output @ fleet.b @ output) / float(output.sum())
    if _PLAUSIBLE_LOSS[0] <= share <= _PLAUSIBLE_LOSS[1]:
        return []
    fix = "if it is per MW, set base_mva = 1" if share < _PLAUSIBLE_LOSS[0] else "if it is per unit, give its base"
    return [
        f"losses: b: the loss matrix has an implausible scale: with base_mva = {base_mva:g} it loses "
        f"{100 * share:.3g}% of the output; {fix if share > 0 else 'check its signs'}"
    ]


def implausible_terms(losses: Losses, demand_mw: float) -> list[str]:
    """Judge the constant and the linear loss."""
    found, constant = [], losses.base_mva * losses.b00
    if demand_mw > 0 and abs(constant) > _PLAUSIBLE_CONSTANT_LOSS * demand_mw:
        fix = f"if it is in MW, write {losses.b00 / losses.base_mva:g}" if losses.base_mva != 1 else "check it"
        share = 100 * constant / demand_mw
        found.append(f"losses: b00: is per unit, so it loses {constant:g} MW, {share:.3g}% of the demand; {fix}")
    if losses.b0 is not None and np.abs(losses.b0).max() > _PLAUSIBLE_LINEAR_LOSS:
        worst = losses.b0[np.abs(losses.b0).argmax()]
        found.append(f"losses: b0: {worst:g} loses {100 * worst:.3g}% of a unit's output; check its power of ten")
    return found
