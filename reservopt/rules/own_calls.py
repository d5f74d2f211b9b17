"""A caller's policy as the C function that the compiled loop calls: compiled throughout, or calling into Python."""

import functools
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import is_jitted

from reservopt_kernels.compiler.calls import read_only
from reservopt_kernels.compiler.lanes import WIDTH
from reservopt_kernels.compiler.timing import off_the_clock
from reservopt_kernels.rules.asking import LANE_BITS, Asking
from reservopt_kernels.water.packed import System

from ..core.callback import Callback
from ..core.fields import Floats
from ..core.functions import failure, name_of
from ..core.units import VOLUME_HM3
from ..errors import InputError
from ..water.case import Case
from ..water.methods.layout import packed_reservoirs, packed_transfers
from .own import Policy, PolicyState
from .seasons import MONTHS, year_shares

_SEASON, _YEAR_SHARE, _HOURS, _FIRST_KNOWN, _STOP_KNOWN, _BY_RESERVOIR = range(6)
"""The columns of a step's facts. From the last on come the inflows, the demands and the two storage limits."""
_LANES = (1 << LANE_BITS) - 1
_POINTER = types.CPointer(types.float64)
_SIGNATURE = types.int64(types.int64, _POINTER, _POINTER, _POINTER, types.CPointer(types.int64))


def _state(copy: Floats, facts: Floats, inflows: Floats) -> PolicyState:
    """What one copy of the river is told. This runs as Python, and compiled."""
    size, own = inflows.shape[1], facts[_BY_RESERVOIR:]
    return PolicyState(
        int(facts[_SEASON]),
        facts[_YEAR_SHARE],
        facts[_HOURS],
        copy[:size],
        own[:size],
        inflows[int(facts[_FIRST_KNOWN]) : int(facts[_STOP_KNOWN])],
        copy[size : 2 * size],
        own[size : 2 * size],
        own[2 * size : 3 * size],
        own[3 * size :],
    )


_compiled_state = numba.njit(inline="always")(_state)


@functools.lru_cache(maxsize=32)
def _compile(function: Any) -> Any:
    """The C function of `Asking`. It serves every case, since it is told their sizes."""

    @numba.njit
    def ask_all(call: int, copies_at: Any, facts_at: Any, inflows_at: Any, sizes: Any) -> None:
        steps, size, stop, width = sizes[0], sizes[1], sizes[2], sizes[3]
        facts = read_only(numba.carray(facts_at, (steps, _BY_RESERVOIR + 4 * size)))[call >> LANE_BITS]
        copies, inflows = numba.carray(copies_at, (WIDTH, width)), read_only(numba.carray(inflows_at, (steps, size)))
        for j in range(call & _LANES):
            copy = read_only(copies[j])
            function(_compiled_state(copy, facts, inflows), copy[stop:], copies[j, 2 * size : stop])

    def ask(call: int, copies: Any, facts: Any, inflows: Any, sizes: Any) -> int:
        try:
            ask_all(call, copies, facts, inflows, sizes)
        except Exception:
            return 0
        return 1

    return numba.cfunc(_SIGNATURE)(ask)


def _frozen(array: Floats) -> Floats:
    array.flags.writeable = False
    return array


class Asker:
    """A policy, laid over the steps of a `system`: those of its case, once or several times over.

    `inflows` are the local ones by packed reservoir and step, in the case's flow unit, and `earlier` came before them.
    With `only_last`, as for today's advice, the policy knows no inflow but the last.
    """

    def __init__(
        self, policy: Policy, case: Case, system: System, inflows: Floats, earlier: Floats, *, only_last: bool = False
    ) -> None:
        self.policy, self._case, order = policy, case, packed_reservoirs(case)
        withdrawals, pumps = packed_transfers(case)
        transfers, (size, count) = [*withdrawals, *(k for k in pumps if k >= 0)], system.steps.shape
        usual, per_hm3 = np.zeros((count, size + len(transfers))), 1 / VOLUME_HM3[case.units.volume]
        usual[:, :size] = [np.nan if case.profiles[r].stores else 0.0 for r in order]
        to_flow = system.steps["to_flow"][0]
        usual[:, size : size + len(withdrawals)] = (system.transfer_steps["most"][withdrawals] * to_flow).T
        self._stop = 2 * size + usual.shape[1]
        copies = np.zeros((WIDTH, self._stop + len(policy.parameters)))
        copies[:, self._stop :] = policy.parameters
        known = _frozen(np.array(inflows[order].T, order="C"))
        facts = self._facts(system, order, known, earlier[order], only_last)
        facts[:, _BY_RESERVOIR + 2 * size :] *= per_hm3
        places = np.append(np.argsort(order), size + np.argsort(transfers)).astype(np.int64)
        sizes = np.array([count, size, self._stop, copies.shape[1]])
        self._in_python = Callback(self._ask)
        self.in_python = Asking(
            self._in_python.address, copies, _frozen(usual), places, per_hm3, _frozen(facts), known, sizes
        )
        """Slow, but it tells what is wrong with a function."""
        self._compiled = self._compile() if is_jitted(policy.function) else None
        self.asking = self.in_python._replace(address=(self._compiled or self._in_python).address)
        self.threadsafe = self._compiled is not None

    def _facts(self, system: System, order: list[int], inflows: Floats, earlier: Floats, only_last: bool) -> Floats:
        time, (count, size), ahead = self._case.time, inflows.shape, self.policy.knows == "current"
        facts, shares = np.empty((count // time.steps, time.steps, _BY_RESERVOIR + 4 * size)), year_shares(time)
        facts[..., _SEASON] = np.floor(MONTHS * shares) if time.months is None else time.months
        facts[..., _YEAR_SHARE], facts[..., _HOURS] = shares, time.hours
        facts = facts.reshape(count, -1)
        facts[:, _FIRST_KNOWN], facts[:, _STOP_KNOWN] = 0.0, np.arange(count) + (ahead or only_last)
        if only_last:
            facts[:, _FIRST_KNOWN] = np.arange(count)
        inflow, demand, low, high = (facts[:, _BY_RESERVOIR + k * size :][:, :size] for k in range(4))
        inflow[0], inflow[not ahead :] = earlier, inflows[: count - (not ahead)]
        for k, r in enumerate(order):
            steps = system.steps[r]
            demand[:, k], low[:, k], high[:, k] = (
                steps["demand"] * steps["to_flow"],
                steps["min_storage"],
                steps["max_storage"],
            )
        return facts

    def _error(self, problem: str) -> InputError:
        return InputError(f"policy {name_of(self.policy.function)}: {problem}")

    def _when(self, t: int) -> str:
        time = self._case.time
        return f" at {time.label(t % time.steps)}" + " of a synthetic record" * (t >= time.steps)

    def _ask(self, call: int) -> None:
        asking, t, size = self.in_python, call >> LANE_BITS, len(self._case.sites)
        for row in asking.copies[: call & _LANES]:
            copy, orders = _frozen(row.copy()), row[2 * size : self._stop].copy()
            try:
                returned = self.policy.function(
                    _state(copy, asking.facts[t], asking.inflows), copy[self._stop :], orders
                )
            except Exception as error:
                raise failure("policy", self.policy.function, error, self._when(t)) from error
            if returned is not None and returned is not orders:
                raise self._error("returned a value; it should write into its last argument, as in orders[0] = ...")
            if not np.isfinite(orders).all():
                k = int(np.isfinite(orders).argmin())
                whose = f", the release of {self._case.sites[k].name!r}," if k < size else ""
                raise self._error(f"left orders[{k}]{whose} as {orders[k]}{self._when(t)}; give it a finite flow")
            row[2 * size : self._stop] = orders

    def _compile(self) -> Any:
        function: Any = self.policy.function
        copy, orders = _frozen(self.in_python.copies[0].copy()), np.zeros(1)
        arguments = _state(copy, self.in_python.facts[0], self.in_python.inflows), copy, orders
        with off_the_clock():
            try:
                # Its own error is far shorter than that of the function that calls it.
                returns = _return_type(function, tuple(map(numba.typeof, arguments)))
                compiled = _compile(function)
            except Exception as error:
                raise failure("policy", function, error) from error
        if returns not in (types.none, numba.typeof(orders)):
            raise self._error("returned a value; it should write into its last argument, as in orders[0] = ...")
        return compiled

    def raised(self) -> BaseException | None:
        """What the function has raised, or done wrong, when it was last asked `in_python`."""
        return self._in_python.take_error()

    def unexplained(self) -> InputError:
        """The error for a failure that did not happen again."""
        return self._error("failed in compiled code, but not when asked again; it must keep nothing between its calls")


@functools.lru_cache(maxsize=32)
def _return_type(function: Any, argument_types: tuple[Any, ...]) -> Any:
    context = function.typingctx
    context.refresh()
    return context.resolve_function_type(numba.typeof(function), argument_types, {}).return_type
