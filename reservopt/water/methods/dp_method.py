"""The settings of `dp`."""

from typing import Annotated, Any

from pydantic import Field

from ...core import limits
from ...core.fields import Count
from ...core.kind import Kind
from ...core.method import Method
from ...core.options import RunOptions
from ...core.outcome import Outcome
from ...errors import InputError
from ..case import Case
from ..model.features import require
from .dp.solve import solve_reservoir
from .dp_proof import prove_lake


class DP(Method):
    """Dynamic programming for one reservoir: a pass over all storages, then Newton's method on the best path.

    It is what the method "auto" runs on one reservoir. It refuses withdrawals, pumps, soft limits, ramp limits and a
    firm output for the system, for which "auto" runs its method for networks.

    Parameters
    ----------
    nodes : int, optional
        The storages of each step in the first pass, from 2 to 8192, rounded up to a multiple of 16. More tell close
        local optima apart. By default a convex problem is solved with no grid, and any other gets 32 to 1024.

    Examples
    --------
    >>> import reservopt as ro
    >>> round(ro.solve("goupitan", ro.DP(nodes=256)).objective)
    9922
    """

    nodes: Annotated[Count, Field(ge=2, le=8192)] | None = None

    def label(self, kind: Kind[Any, Any], case: Any) -> str:
        return "dp"

    def check(self, kind: Kind[Any, Any], case: Any) -> None:
        if not isinstance(case, Case) or len(case.reservoirs) > 1:
            raise InputError(f"{case.name}: dp solves one reservoir; use the method auto for a network or a dispatch")
        require(case, (), "dp", "use the method auto")
        limits.check_size("nodes x steps", (self.nodes or 1) * case.time.steps, limits.DP_CELLS, "lower nodes")

    def solve(self, kind: Kind[Any, Any], case: Case, run: RunOptions) -> Outcome:
        deadline = run.deadline()
        return prove_lake(case, solve_reservoir(case, self.nodes, deadline), run.proof(), deadline)
