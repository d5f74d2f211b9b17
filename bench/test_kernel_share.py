"""The timers round the kernels count compiled code and nothing else, and change no answer."""

import time

import reservopt as ro

from .cases import dez
from .kernel_share import kernel_share


def test_python_counts_for_nothing() -> None:
    assert kernel_share(lambda: time.sleep(0.001), 1) == 0


def test_a_long_solve_is_mostly_kernels_and_is_left_unchanged() -> None:
    case = dez(4800)
    before = ro.solve(case).objective
    assert 0.5 < kernel_share(lambda: ro.solve(case), 3) < 1
    assert ro.solve(case).objective == before
