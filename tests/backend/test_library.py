"""What a tool that builds on the library may count on."""

import copy
import multiprocessing
import pickle
import random
import subprocess
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from importlib import resources

import numpy as np
import pandas as pd
import pytest

import reservopt as ro
from reservopt_kernels.compiler.timing import on_compile
from tests.water.small import only, pond

FLOWS = np.array([9, 0, 4, 1])


def objective(seed):
    return ro.solve("goupitan", "pso", seed=seed, iterations=5).objective


@pytest.mark.parametrize(
    "inflow",
    [
        FLOWS.tolist(),
        FLOWS,
        FLOWS.astype(np.float32),
        np.repeat(FLOWS, 2)[::2],
        np.broadcast_to(FLOWS, 4),
        pd.Series(FLOWS, index=[3, 2, 1, 0]),
    ],
)
def test_any_array_is_taken_unchanged_and_without_compiling(inflow):
    reference = pond(inflow=FLOWS.astype(float), demand=5)
    expected = ro.solve(reference).objective, ro.simulate(reference, outflow=FLOWS.astype(float)).objective
    token = on_compile.set(lambda: pytest.fail("compiled again"))
    try:
        case = pond(inflow=inflow, demand=5)
        assert (ro.solve(case).objective, ro.simulate(case, outflow=inflow).objective) == expected
    finally:
        on_compile.reset(token)
    assert list(inflow) == [9, 0, 4, 1]


def test_a_case_keeps_its_own_copy():
    inflow = FLOWS.astype(float)
    case = pond(inflow=inflow, demand=5)
    before = ro.solve(case)
    inflow[:] = 0
    only(ro.solve(case)).inflow[:] = 0
    assert ro.solve(case).reservoirs == before.reservoirs


def test_cases_settings_and_results_pickle():
    things = [ro.CSS(population=7), ro.DP(), ro.solve("goupitan", "pso", iterations=2), ro.solve("dispatch-15")]
    for thing in [*things, ro.load_case("cascade-synthetic"), ro.load_case("dispatch-15")]:
        assert pickle.loads(pickle.dumps(thing)) == thing == copy.deepcopy(thing)
    case = pickle.loads(pickle.dumps(ro.load_case("goupitan")))
    assert ro.solve(case).objective == ro.solve("goupitan").objective


def test_threads_give_the_same_results():
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(objective, range(8))) == list(map(objective, range(8)))


@pytest.mark.skipif(sys.platform != "linux", reason="fork")
def test_forked_processes_give_the_same_results():
    expected = list(map(objective, range(4)))
    with ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("fork")) as pool:
        assert list(pool.map(objective, range(4))) == expected


def test_the_library_is_silent_and_leaves_global_state_alone(capfd):
    def state():
        return random.getstate(), np.random.get_state()[1].tolist(), np.geterr()  # noqa: NPY002

    before = state()
    with warnings.catch_warnings(action="error"):
        assert ro.solve(pond(inflow=FLOWS, demand=1e6, min_outflow=50)).warnings
        ro.solve("goupitan", "css", iterations=3, progress=True)
    assert state() == before
    assert capfd.readouterr() == ("", "")


def test_a_solve_imports_nothing_heavy():
    program = "import sys, reservopt as ro; ro.solve('dez-synthetic-supply'); print(*sys.modules)"
    loaded = set(
        subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    )
    assert "numba" in loaded
    assert not loaded & {"scipy.optimize", "scipy.stats", "pandas", "matplotlib", "distributed", "openpyxl", "tqdm"}


def test_results_become_data_frames():
    frame = ro.solve("hongjiadu-synthetic").to_dataframe()
    assert (len(frame), frame["date"].iloc[0], frame["level"].iloc[-1]) == (
        120,
        pd.Timestamp("2000-11-01"),
        pytest.approx(1139),
    )


def test_the_public_names_exist_and_are_typed():
    assert all(hasattr(ro, name) for name in ro.__all__)
    assert all(
        resources.files(package).joinpath("py.typed").is_file() for package in ("reservopt", "reservopt_kernels")
    )
