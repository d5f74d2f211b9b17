"""A schedule as a caller's objective sees it."""

from typing import Any, NamedTuple

import numpy as np

from .fields import Floats


class Schedule(NamedTuple):
    """What an `objective` of your own is given: one repaired schedule, in the case's units and order.

    The arrays are read-only. Each but `hours` has a column for each step, and no row where the case has no such part.

    Attributes
    ----------
    storage : numpy.ndarray
        By reservoir, at the end of the step, in the volume unit.
    outflow : numpy.ndarray
        By reservoir, spill included, in the flow unit.
    power_mw : numpy.ndarray
        By reservoir, the output of its plant; zero if it has none.
    pumped : numpy.ndarray
        By reservoir, the flow that its pump lifts; zero if it has none.
    taken : numpy.ndarray
        By withdrawal, those of the first reservoir first, in the flow unit.
    output_mw : numpy.ndarray
        By generator in service. A dispatch without a horizon has one step.
    demand : numpy.ndarray
        By reservoir, in the flow unit.
    hours : numpy.ndarray
        The length of each step.

    Examples
    --------
    >>> import reservopt as ro
    >>> def peak(schedule: ro.Schedule) -> float:
    ...     return schedule.outflow.max()
    >>> ro.solve("goupitan", "pso", objective=peak, seed=1, evaluations=500).objective_name
    'peak()'
    """

    storage: Floats
    outflow: Floats
    power_mw: Floats
    pumped: Floats
    taken: Floats
    output_mw: Floats
    demand: Floats
    hours: Floats


class Layout(NamedTuple):
    """Where the rows of a `Schedule`, from `storage` to `output_mw`, lie among those that a scorer keeps."""

    kept_rows: int
    sources: list[int]
    """For each row, the one that is kept; -1 if it is always zero."""
    scale: Floats
    """By row and step, the factor from the packed unit to the case's."""
    withdrawals: int
    demand: Floats
    hours: Floats

    @classmethod
    def empty(cls, hours: Floats) -> "Layout":
        """That of a case without reservoirs, before its generators are added."""
        return cls(0, [], np.zeros((0, len(hours))), 0, np.zeros((0, len(hours))), hours)

    def with_generators(self, count: int) -> "Layout":
        """With the rows of so many generators, which are kept after all others."""
        kept, ones = self.kept_rows, np.ones((count, len(self.hours)))
        sources = [*self.sources, *range(kept, kept + count)]
        return self._replace(kept_rows=kept + count, sources=sources, scale=np.vstack([self.scale, ones]))

    def schedule(self, rows: Floats) -> Schedule:
        """The Schedule that holds a copy of these rows."""
        whole, size = np.vstack([rows, self.demand, self.hours]), len(self.demand)
        whole.flags.writeable = False
        first, stop = 4 * size + self.withdrawals, len(rows)
        storage, outflow, power, pumped = (whole[k * size : (k + 1) * size] for k in range(4))
        return Schedule(
            storage, outflow, power, pumped, whole[4 * size : first], whole[first:stop], whole[stop:-1], whole[-1]
        )

    def of_audit(self, audited: dict[str, Any]) -> Schedule:
        """The Schedule that the fields of a Result hold."""
        items, none = list((audited.get("reservoirs") or {}).values()), np.zeros(len(self.hours))
        rows = [item.storage[1:] for item in items]
        for key in ("outflow", "power_mw", "pumped"):
            rows += [none if getattr(item, key) is None else getattr(item, key) for item in items]
        rows += [user.taken for item in items for user in (item.withdrawals or {}).values()]
        return self.schedule(np.vstack([*rows, *(audited.get("output_mw") or {}).values()]))
