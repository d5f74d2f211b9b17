"""The compiled code where it cannot run as usual."""

import json
import os
import subprocess
import sys

import pytest

import reservopt as ro
from reservopt_kernels.compiler import jit
from reservopt_kernels.swarm.state import better

RUNS = [("dispatch-15", "auto"), ("goupitan", "pso"), ("goupitan", "ecss")]
ON_PLAIN_NJIT = f"""
import sys
sys.modules["numba.misc.appdirs"] = None  # As if a private module had gone, once Numba itself has loaded.
import reservopt as ro
from reservopt_kernels.compiler import jit
assert jit.backend.__name__.endswith("plain")
print([ro.solve(*run, seed=1, time_limit=1, iterations=20).objective for run in {RUNS}])
"""


def test_the_tested_numba_needs_no_fallback():
    assert jit.backend.__name__.endswith("tuned")


@pytest.mark.slow
def test_plain_njit_gives_the_same_answers():
    done = subprocess.run([sys.executable, "-c", "import numba" + ON_PLAIN_NJIT], capture_output=True, check=True)
    assert json.loads(done.stdout) == pytest.approx([ro.solve(*run, seed=1, iterations=20).objective for run in RUNS])


def test_without_the_jit_there_is_one_line_to_say_so():
    line, env = [sys.executable, "-m", "reservopt", "solve", "goupitan"], os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(line, env=env, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "unset NUMBA_DISABLE_JIT" in done.stderr


def test_a_helper_called_from_python_raises():
    with pytest.raises(TypeError, match="call it from a compiled function"):
        better(1.0, 0.0, 2.0, 0.0)
