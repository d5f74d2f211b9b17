"""The terms that join all plants in one step, kept out of the Newton system's band.

With travel times, such a term would widen the band by the longest of them. On a short horizon it is far cheaper to
factorise the matrix without these few terms, H = L D L', and to bring them back by the formula of Sherman, Morrison and
Woodbury. With their gradients as the columns of A and their curvatures as the diagonal of C:

    (H + A C A')^-1 = L'^-1 D^-1 (I - Z S^-1 Z' D^-1) L^-1,      Z = L^-1 A,      S = C^-1 + Z' D^-1 Z

H alone need not be positive definite. The whole is, if and only if S has as many negative pivots as H.
"""

import numpy as np

from reservopt_kernels.arrays import Ints, aligned_zeros
from reservopt_kernels.compiler.lanes import WIDTH
from reservopt_kernels.network import border, newton

from ....core.fields import Floats


def pays(pattern: newton.Pattern, count: int, terms: int) -> bool:
    """Whether a border of this many terms takes fewer operations than the wider band, over `count` steps."""
    stage = len(pattern.extent) / count
    return 0 < terms * (stage + terms / 4) < (int(np.ptp(pattern.lead)) * stage) ** 2 / 4


class Border:
    """`quantities` are those of the terms, and `size` is the number of variables."""

    def __init__(self, quantities: Ints, size: int) -> None:
        self.quantities, count = quantities, len(quantities)
        width = -(-count // WIDTH) * WIDTH
        self.columns = aligned_zeros(size, width)
        """A, which the caller fills and `factorise` turns into Z."""
        self._extent, self._small, self._sums = count - np.arange(count), aligned_zeros(count, width), np.zeros(width)

    def factorise(self, band: Floats, extent: Ints, curvature: Floats) -> bool:
        """Factorise H in `band`, and S. Returns whether the whole matrix is positive definite."""
        count, self._give = len(self.quantities), 1 / curvature[self.quantities]
        if (negative := newton.factorise(band, extent, count)) > count:
            return False
        border.forward_columns(band, extent, self.columns)
        border.gram(band, self.columns, self._small)
        self._small[:, 0] += self._give
        return bool(newton.factorise(self._small, self._extent, negative) == negative)

    def correct(self, band: Floats, x: Floats) -> None:
        """Turn L^-1 b into what the backward half of the solve needs."""
        duals = np.zeros(len(self.quantities))
        # The terms are all but equalities, so what one round leaves by rounding would use up their slack.
        for _ in range(2):
            border.project(band, self.columns, x, self._sums)
            more = self._sums[: len(duals)]
            more -= self._give * duals
            newton.forward(self._small, self._extent, more)
            newton.backward(self._small, self._extent, more)
            border.subtract(self.columns, self._sums, x)
            duals += more
