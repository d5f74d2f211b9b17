"""What a MATPOWER file may hold beside its matrices, and what its matrices mean. All cases are synthetic."""

import numpy as np
import pytest
from pytest import approx
from scipy.io import loadmat, savemat

import reservopt as ro
from reservopt.cli import main
from tests.faults import FAULTS

SHUNT = (FAULTS / "shunt.m").read_text()
STRUCT = loadmat(FAULTS / "matpower_struct.mat")["mpc"][0, 0]
MATRICES = {name: STRUCT[name] for name in ("bus", "gen", "gencost")}


@pytest.mark.parametrize(
    ("file", "cost", "warning"),
    [
        ("shunt.m", 1600, "includes 20 MW that the shunts"),
        ("gencost_padded.m", 1200, "gencost row 1 (line 12) and 1 other: more values follow"),
        ("matpower_struct.mat", 1200, "the network is ignored"),
    ],
)
def test_the_cost_of_a_case_and_of_its_generators_alone(tmp_path, file, cost, warning):
    result = ro.solve(FAULTS / file)
    assert result.objective == approx(cost) and warning in result.warnings[-1]
    (own := tmp_path / "case.toml").write_text(f"demand_mw = 100\ngenerator = {{ file = '{FAULTS / file}' }}")
    assert ro.solve(own).objective == approx(1200)
    assert main(["inspect", str(own)]) == main(["inspect", str(FAULTS / file)]) == 0


@pytest.mark.parametrize(
    "code",
    [
        "mpc.bus(1, 3)++;",
        "++mpc.bus(1, 3);",
        "x = mpc.bus(1, 3)++;",
        "clear all;",
        "disp(evalc('mpc.bus(1, 3) = 5'));",
        "x = cellfun('eval', {'mpc.gen(1, 9) = 3'});",
        "x = (mpc.bus(1, 3) = 5);",
        "mpc.bus(1, 3) ^= 2;",
        "mpc ...\n .bus(1, 3) = 5;",
        "mpc. ...\n bus(1, 3) = 5;",
        "mpc.bus(1, 3) ... it's [\n = 5;",
        "mpc.('bus')(1, 3) = 5;",
        "mpc(1).bus(1, 3) = 5;",
        "[x, mpc.gen] = size(3);",
        "[x, mpc.('gen')] = size(3);",
        "mpc = struct();",
        "double_the_loads",
        "double_the_loads;",
        "source more.m",
        "x = double_the_loads();",
        "x = 1, eval('mpc.bus(1, 3) = 5');",
        "mpc.branch(evalc('more')) = 1;",
        "clear mpc",
        "if false\n mpc.x = 1;\nend",
        "return\nmpc.x = 1;",
        "function mpc = other",
        "mpc.names = {'a';",
    ],
)
def test_code_that_is_not_understood_is_refused_with_its_line(tmp_path, code):
    (path := tmp_path / "case.m").write_text(SHUNT + code)
    with pytest.raises(ro.InputError, match=r"case\.m: line 15: "):
        ro.load_case(path)


@pytest.mark.parametrize(
    "code",
    [
        "end",
        "return;\nendfunction",
        "mpc.bus_name = {'it''s 5% ]'; \"x++\"};  % mpc.bus(1, 3)++",
        "mpc.if.map = [1 -12; 1e-3 Inf]'; mpc.reserves.zones = ones(1, 2), mpc.a(2).b{1} = 1",
        "[F_BUS, T_BUS, ...\n BR_R] = idx_brch;\nbase = mpc.bus(1, 10)^2;\nmpc.branch(:, BR_R) = 1 / base;",
        "define_constants;\nmpc.branch(mpc.bus(:, BUS_I) == 1, RATE_A) = 0;",
        "gen = [1 2 3]; old.gen = [];",
    ],
)
def test_code_that_cannot_change_the_case_is_passed_over(tmp_path, code):
    (path := tmp_path / "case.m").write_text(SHUNT.replace("mpc.version", "mpc = struct; mpc.version") + code)
    assert ro.solve(path).objective == approx(1600)


@pytest.mark.parametrize("content", [MATRICES, {"any_name": MATRICES, "options": {"verbose": 1}, "x": [1, 2]}])
def test_a_mat_file_holds_a_struct_of_any_name_or_the_matrices_themselves(tmp_path, content):
    savemat(path := tmp_path / "case.MAT", content, do_compression=True, appendmat=False)
    assert ro.solve(path).objective == approx(1200)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"a": MATRICES, "b": MATRICES}, "holds 2 MATPOWER cases, in a and b"),
        ({"mpc": MATRICES | {"gen": "none"}}, "gen is not a full matrix"),
        ({"mpc": MATRICES | {"gen": MATRICES["gen"][:, :9]}}, "gen row 1: has 9 values, not 10"),
        ({"mpc": {"bus": MATRICES["bus"], "gen": MATRICES["gen"]}}, "has no rows of mpc.gencost"),
        ({"flow": [1.0, 2.0]}, "has no rows of mpc.bus; give a MATPOWER case"),
        ({"mpc": MATRICES | {"branch": np.zeros((2000, 13))}}, "the unpacked size in bytes .* over the limit"),
    ],
)
def test_a_mat_file_that_is_not_one_sound_case(tmp_path, monkeypatch, content, message):
    monkeypatch.setattr("reservopt.core.limits.FILE_BYTES", 100_000)
    savemat(path := tmp_path / "case.mat", content, do_compression=True)
    with pytest.raises(ro.InputError, match=rf"case\.mat: {message}"):
        ro.load_case(path)


def test_a_mat_file_of_vectors_is_still_a_table_of_generators(tmp_path):
    savemat(tmp_path / "units.mat", {"max_mw": [80.0, 80.0], "linear": [10.0, 20.0], "about": {"year": 2020}})
    (own := tmp_path / "case.toml").write_text("demand_mw = 100\ngenerator = { file = 'units.mat' }")
    assert ro.solve(own).objective == approx(1200)


def test_code_that_only_tidies_or_prints_is_passed_over(tmp_path):
    text = SHUNT.replace("mpc = shunt\n", "mpc = shunt.m\nclear all; clc;\nn = floor(3.2);\n")
    (path := tmp_path / "case.m").write_text(text + "mpc.created = datestr(now);\nfprintf('%d buses', n);\n")
    assert ro.load_case(path).demand_mw == 120
