"""The core kernels beside NumPy under pytest-benchmark: `pytest bench`."""

from typing import Any

import numpy as np
import pytest

from .timing import reuse_arrays
from .workloads import KERNELS


@pytest.mark.parametrize("side", ["ours", "numpy"])
@pytest.mark.parametrize("name", KERNELS)
def test_kernel(benchmark: Any, name: str, side: str) -> None:
    reuse_arrays()
    rows = 140 if name == "b_loss" else 480
    call = getattr(KERNELS[name](rows, 100), side)
    call()
    benchmark.group = name
    result = benchmark(call)
    first = result[0] if isinstance(result, tuple) else result
    assert first.shape[-1] == 100
    assert np.isfinite(first).all()
