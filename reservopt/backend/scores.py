"""The scores of a batch of points, and the arrays that the kernel fills for them, in Python and in compiled code."""

from typing import Any, NamedTuple

from ..core.fields import Floats


class Scores(NamedTuple):
    """What `Problem.evaluate` returns. Each array has a column for each point.

    Attributes
    ----------
    objective : numpy.ndarray
        In the objective's own sense and unit. With several objectives it has a row for each, and so has `cost`.
    violation : numpy.ndarray
        Zero if the point keeps every limit; else the sum of its misses, in hm3 for water and in MW for generators.
    cost : numpy.ndarray
        The objective, turned to be minimised, plus a steep penalty on the violation.
    repaired : numpy.ndarray
        (variables, points): each point moved to where its repaired schedule lies. It scores the same there, except
        in a hydrothermal case, where a second repair may share the load anew between the plants and the generators.

    Examples
    --------
    >>> import reservopt as ro
    >>> problem = ro.Problem("goupitan")
    >>> scores = problem.evaluate(problem.sample(3, seed=1))
    >>> scores.violation, scores.repaired.shape
    (array([0., 0., 0.]), (12, 3))
    """

    objective: Any
    violation: Floats
    cost: Any
    repaired: Floats
