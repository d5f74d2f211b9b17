"""The exact minimum of a convex, piecewise quadratic cost over a chain of storages: one Newton step.

With x the move of a step's start storage and y that of its end, the outflow moves by `kept * x - y`. The step costs

    BY_START * x + BY_END * y + COUPLING / 2 * (kept * x - y)**2 + JUMP * max(y - KINK(x), 0)

where BOTTOM(x) <= y <= TOP(x). KINK, BOTTOM and TOP are rising straight lines, and `kept` is the tilt of BOTTOM. Each
storage's move has limits of its own, and costs CURVATURE / 2 times its square.

The slope of the least cost to go is then a rising polyline, which is upright at a kink or a limit. It is carried back
with no grid: each of its corners says which end is best, and the step's optimality condition gives the start from which
that is so. One sweep thus settles which kinks and limits hold, however many of them change.
"""

import numpy as np

from ..arrays import Floats, Ints
from ..compiler.jit import helper, inline

BY_START, BY_END, COUPLING, JUMP = range(4)
TOP, KINK, BOTTOM = 4, 7, 10
"""Rows of the chain, by step. A line takes three: y = OFFSET + TILT * x, and the inverse of the tilt."""
OFFSET, TILT, PER_TILT = range(3)
LEAST, MOST, CURVATURE = range(13, 16)
"""Rows by storage."""
MOVE, FORCE = range(16, 18)
"""The answer: each storage's move, and each step's multiplier, which is the rise in cost by y that its lines supply."""
CHAIN_ROWS = 18

_MOST_CORNERS, _NEW_CORNERS = 24, 4
"""A slope is thinned to this many corners, and a step adds one wherever its end meets or leaves a line."""
CORNERS = _MOST_CORNERS + _NEW_CORNERS

_PLACE, _RATE = range(2)
"""Columns of a slope: a storage's move, and the rate of the cost to go there."""
_START, _START_RATE, _END, _END_FORCE = range(4)
POLICY_COLUMNS = 4
"""Columns of a step's policy: a start, the rate of the cost to go there, the best end, and the multiplier."""
_COARSER, _LEAST_AREA = 16.0, 1e-300


@inline
def _step_back(chain: Floats, t: int, slope: Floats, count: int, policy: Floats, at: int) -> int:
    """From the `count` corners of the slope at step t's end, write its policy from row `at` on. Returns the next row.

    As the rate rises, the best end passes through five phases: on TOP, free, on KINK, free, and on BOTTOM. A phase ends
    where the multiplier that would hold the end on the phase's line, or on the next one, falls to JUMP or to zero.
    """
    by_start, by_end, coupling, jump = chain[BY_START, t], chain[BY_END, t], chain[COUPLING, t], chain[JUMP, t]
    bottom, kept, per_kept = chain[BOTTOM + OFFSET, t], chain[BOTTOM + TILT, t], chain[BOTTOM + PER_TILT, t]
    kink_tilt, give, start, i = chain[KINK + TILT, t], per_kept / coupling, -np.inf, 0
    for phase in range(5):
        line = TOP if phase == 0 else KINK if phase < 3 else BOTTOM
        offset, tilt, per_tilt = chain[line + OFFSET, t], chain[line + TILT, t], chain[line + PER_TILT, t]
        last_force, excess = jump if phase < 2 else 0.0, 0.0
        while i < count:
            end = slope[i, _PLACE]
            x = (end - offset) * per_tilt
            force = coupling * (kept * x - end) - slope[i, _RATE] - by_end
            excess = force - last_force
            if excess < 0.0 and phase < 4:
                break
            if phase % 2:
                x, force = x - excess * give, last_force
            pull = force * tilt + (jump * (kink_tilt - tilt) if phase < 2 else 0.0)
            # Lines that cross would otherwise put the starts out of order.
            start = max(start, min(x, (end - bottom) * per_kept))
            policy[at, _START], policy[at, _START_RATE] = start, by_start + coupling * kept * (kept * x - end) - pull
            policy[at, _END], policy[at, _END_FORCE] = end, force
            at, i = at + 1, i + 1
        if phase == 4:
            break
        # The slope is upright beyond its two ends, so a phase that ends out there ends at the corner's own place.
        end = slope[min(i, count - 1), _PLACE]
        if 0 < i < count and slope[i - 1, _PLACE] != end:
            before = slope[i - 1, _PLACE]
            force = coupling * (kept * (before - offset) * per_tilt - before) - slope[i - 1, _RATE] - by_end
            surplus = max(force - last_force, 0.0)
            end = before + (end - before) * surplus / (surplus - excess)
        x, pull = (end - offset) * per_tilt, last_force * kink_tilt
        start = max(start, min(x, (end - bottom) * per_kept))
        policy[at, _START], policy[at, _START_RATE] = start, by_start + coupling * kept * (kept * x - end) - pull
        policy[at, _END], policy[at, _END_FORCE] = end, last_force
        at += 1
    return at


@inline
def _between(policy: Floats, j: int, column: int, start: float) -> float:
    """A column of the policy at a start between those of rows j - 1 and j, or at the nearer of them."""
    left, right = policy[j - 1, _START], policy[j, _START]
    share = 1.0 if start >= right else (start - left) / (right - left) if start > left else 0.0
    return float(policy[j - 1, column] + share * (policy[j, column] - policy[j - 1, column]))


@inline
def _within_limits(chain: Floats, t: int, policy: Floats, first: int, stop: int, slope: Floats) -> int:
    """Write the slope at storage t from these rows of the policy, and return the number of its corners.

    If rounding leaves no start within the storage's limits, the nearer limit stands in.
    """
    least, most, curvature = chain[LEAST, t], chain[MOST, t], chain[CURVATURE, t]
    j, count = first, 0
    while j < stop and policy[j, _START] <= least:
        j += 1
    if j > first:
        rate = _between(policy, j, _START_RATE, least) if j < stop else 0.0
        slope[0, _PLACE], slope[0, _RATE], count = least, rate + curvature * least, 1
    while j < stop and policy[j, _START] < most:
        start = policy[j, _START]
        slope[count, _PLACE], slope[count, _RATE] = start, policy[j, _START_RATE] + curvature * start
        j, count = j + 1, count + 1
    if j < stop:
        rate = _between(policy, j, _START_RATE, most) if j > first else 0.0
        slope[count, _PLACE], slope[count, _RATE] = most, rate + curvature * most
        count += 1
    return count


@inline
def _thin(slope: Floats, count: int, area: float) -> int:
    """Drop the corners that matter least, until few enough are left. The area that a corner spans is a cost."""
    while count > _MOST_CORNERS:
        last = 0
        for j in range(1, count):
            place, rate, after = slope[last, _PLACE], slope[last, _RATE], min(j + 1, count - 1)
            spanned = (slope[j, _PLACE] - place) * (slope[after, _RATE] - rate)
            spanned -= (slope[after, _PLACE] - place) * (slope[j, _RATE] - rate)
            if j == after or abs(spanned) > area:
                last += 1
                slope[last, _PLACE], slope[last, _RATE] = slope[j, _PLACE], slope[j, _RATE]
        count, area = last + 1, max(area * _COARSER, _LEAST_AREA)
    return count


@helper
def solve_chain(chain: Floats, first: int, last: int, faint: float, slope: Floats, policy: Floats, rows: Ints) -> None:
    """Fill in the best MOVE of the storages from `first` to `last`, with their neighbours held still, and the FORCE.

    A rate below `faint` is too small to matter. The rest is work space: `slope` is (CORNERS, 2), `policy` is
    (steps * CORNERS, POLICY_COLUMNS), and `rows` has one place for each storage of the horizon.
    """
    stop, count = min(last + 1, len(rows) - 1), 2
    for j in range(count):
        # Only the horizon's last storage has no neighbour after it.
        place = chain[LEAST + j, last] if stop == last else 0.0
        slope[j, _PLACE], slope[j, _RATE] = place, chain[CURVATURE, last] * place
    rows[stop] = 0
    for t in range(stop - 1, first - 2, -1):
        rows[t] = _step_back(chain, t, slope, count, policy, rows[t + 1])
        if t >= first:
            count = _within_limits(chain, t, policy, rows[t + 1], rows[t], slope)
            count = _thin(slope, count, faint * (chain[MOST, t] - chain[LEAST, t]))
    move = 0.0
    for t in range(first - 1, stop):
        j = rows[t + 1] + 1
        while j < rows[t] - 1 and policy[j, _START] < move:
            j += 1
        chain[FORCE, t], move = _between(policy, j, _END_FORCE, move), _between(policy, j, _END, move)
        chain[MOVE, t + 1] = move
