"""A river with its survey tables smoothed.

A table's values are rounded, so its slopes jump up and down from row to row. Each jump is a ledge on which a local
search can come to rest, far from the optimum. The search therefore runs first on polynomials fitted to such tables,
and only then on the tables themselves.
"""

import functools
from typing import Any

import numpy as np

from reservopt_kernels.curves import TABLE

from ....core.fields import Floats
from ...packing.knots import polynomial_record
from ...packing.pack import copied
from .river import River

DEGREES = (4, 2)
"""A quartic follows a table closely. A parabola cannot follow its noise, as a quartic does when the rows are few."""
_SAMPLES = 200
"""Even samples weigh every part of the range alike, however the table's rows are spaced."""
_STRAIGHT = 1e-9
"""A change of slope below this share of the steepest is the arithmetic's, not the table's."""


def _is_rough(rows: Floats, low: float, high: float) -> bool:
    """Whether a table, as rows of `System.knots`, bends both ways between `low` and `high`."""
    bends = np.diff(rows[:, 2])[(rows[1:, 0] > low) & (rows[1:, 0] < high)]
    noise = _STRAIGHT * np.abs(rows[:, 2]).max()
    return bool((bends > noise).any() and (bends < -noise).any())


@functools.cache
def _least_squares(degree: int) -> Any:
    """The matrix that turns even samples from -1 to 1 into the coefficients of their fit, the constant first."""
    return np.linalg.pinv(np.vander(np.linspace(-1.0, 1.0, _SAMPLES), degree + 1, increasing=True))


def _fitted(rows: Floats, low: float, high: float, degree: int) -> tuple[Any, ...]:
    """The least-squares polynomial through a table from `low` to `high`, as a CURVE record."""
    x = np.linspace(low, high, _SAMPLES)
    at, value, slope = rows[np.searchsorted(rows[1:, 0], x)].T
    # The fit is made on -1 to 1, where it is well conditioned, and then multiplied out in powers of x.
    fit = _least_squares(degree) @ (value + slope * (x - at))
    coefficients, line = fit[-1:], np.array([-low - high, 2.0]) / (high - low)
    for coefficient in fit[-2::-1]:
        coefficients = np.convolve(coefficients, line)
        coefficients[0] += coefficient
    return polynomial_record(coefficients)


def smoothed(river: River, degree: int) -> River | None:
    """The river with a polynomial of this degree, at most 4, for each rough table in use; None if it has none."""
    system, changed = river.system, False
    if len(system.knots) == 1:  # The first row is a placeholder, so no curve is a table.
        return None
    reservoirs = copied(system.reservoirs)
    floods = river.with_upstream(np.abs(system.steps["inflow"]).max(1))
    if len(system.transfers):
        floods = np.maximum(floods, river.flow)
    head_counts = reservoirs["has_firm"] | system.steps["power_weight"].any(1) | (reservoirs["firm_price"] > 0)
    head_counts |= reservoirs["has_pump"] | (reservoirs["has_plant"] & bool(len(system.load) or river.has_output_goal))
    level_counts = head_counts.copy()
    for limit in () if system.plain else river.limits:
        level_counts[limit.reservoirs] |= limit.kind.needs == "level_curve"
    level_counts[reservoirs["downstream"][head_counts & river.backed]] = True
    for r, (reservoir, steps, flood, span) in enumerate(zip(reservoirs, system.steps, floods, river.span)):
        lowest = min(steps["min_storage"].min(), reservoir["initial"])
        # A polynomial means nothing beyond the range of its fit, so that takes in the largest likely outflow.
        outflow = min(flood + span, 2 * flood, steps["max_outflow"].max()) * steps["to_flow"].max()
        for name, in_use, (low, high) in (
            ("area", steps["depth"].any(), (lowest, lowest + span)),
            ("level", level_counts[r], (lowest, lowest + span)),
            ("tailwater", head_counts[r], (0.0, outflow)),
        ):
            rows = system.knots[reservoir[name]["start"] : reservoir[name]["stop"]]
            if in_use and reservoir[name]["kind"] == TABLE and _is_rough(rows, low, high):
                reservoir[name], changed = _fitted(rows, low, high, degree), True
    if not changed:
        return None
    smooth = river.changed(system._replace(reservoirs=reservoirs))
    if river.is_rated:
        smooth.ratings = river.ratings
    return smooth
