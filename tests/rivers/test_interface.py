"""Rivers as a user meets them: bad input, refusals, schedule files, scenarios and plots."""

import json

import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from reservopt.cli import main
from tests.network.small import network, plant, store, weir
from tests.rivers.files import from_file

PUMP = {"capacity_mw": 5, "efficiency": 0.9}
TOWN = {"name": "town", "demand": 1}


@pytest.mark.parametrize(
    ("lake", "words"),
    [
        ({"withdrawals": [TOWN | {"to": "bb"}]}, "'town'.*to.*'bb'.*'b'"),
        ({"withdrawals": [TOWN | {"to": "a"}]}, "loop|itself"),
        ({"withdrawals": [TOWN | {"to": "b"}]}, "loop"),
        ({"withdrawals": [TOWN, TOWN]}, "2 withdrawals are named 'town'"),
        ({"withdrawals": [TOWN | {"share": 0.5}]}, "share needs a reservoir"),
        ({"withdrawals": [TOWN | {"demand": [1, -1]}]}, "demand"),
        ({"min_outflow": 1, "soft": {"min_outflow": -1}}, "soft.*min_outflow.*0 or more"),
        ({"soft": {"max_storage": 1}}, "not a limit that can be soft"),
        ({"soft": {"max_outflow": 1}}, "no such limit to soften"),
        ({"pump": PUMP}, "pump: needs a plant"),
        (plant(1, backwater=True), "backwater: needs a lake below"),
        ({"max_outflow_rise": -1}, "max_outflow_rise"),
        ({"withdrawal": TOWN}, "double brackets"),
        (plant(1, max_outflow_rise=1), "it is the reservoir's"),
        ({"firm_mw": 1}, "for all plants together"),
    ],
)
def test_bad_input_names_the_field_and_the_fix(lake, words):
    with pytest.raises(ro.InputError, match=words):
        network("benefit", 2, a=store(1, 2, benefit=1, **lake), b=weir(downstream="a"))


def test_a_method_refuses_by_name_what_it_does_not_know():
    case = network("benefit", 2, a=store(1, 2, benefit=1, max_outflow_rise=1))
    for method, settings in (("dp", {}), ("pso", {"handling": "target"})):
        with pytest.raises(ro.InputError, match="max_outflow_rise of 'a'"):
            ro.solve(case, method, **settings)


@pytest.fixture
def lake():
    users = [TOWN | {"shortage_cost": 1}]
    return network("energy", 2, a=store(5, 9, withdrawals=users, pump=PUMP, **plant(1)))


@pytest.mark.parametrize("header", ["taken.town,pumped", "a.taken.town,a.pumped", "Town,Pumping", "a town,pumped"])
def test_a_schedule_file_gives_withdrawals_and_pumping(lake, header, tmp_path):
    (tmp_path / "s.csv").write_text(f"outflow,{header}\n1,0.5,2\n1,1,0\n")
    assert from_file(lake, tmp_path / "s.csv").reservoirs["a"].storage == approx([5, 5.5, 3.5])


@pytest.mark.parametrize("header", ["taken.city", "withdrawal.city"])
def test_a_column_of_an_unknown_withdrawal_is_refused(lake, header, tmp_path):
    (tmp_path / "s.csv").write_text(f"outflow,{header}\n1,1\n1,1\n")
    with pytest.raises(ro.InputError, match=r"\.city.*a\.taken\.town"):
        from_file(lake, tmp_path / "s.csv")


def test_what_a_schedule_leaves_out_is_said_and_what_it_overdoes_is_a_violation(lake):
    assert len(ro.simulate(lake, outflow=1).warnings) == len(lake.warnings) + 2
    required = network("energy", 2, a=store(5, 9, withdrawals=[TOWN], **plant(1)))
    assert "takes its whole demand" in ro.simulate(required, outflow=1).warnings[-1]
    result = ro.simulate(lake, outflow=1, taken={"town": [2, 0]}, pumped=[0, 5])
    assert [v.limit for v in result.violations] == ["withdrawal.town.demand", "pump.capacity_mw"]


def test_the_json_has_the_new_keys(capsys):
    assert main(["solve", "valley-synthetic", "--json"]) == 0
    data = json.loads(capsys.readouterr().out)
    assert data["reservoirs"]["lowland"]["withdrawals"]["city"].keys() >= {"taken", "shortage", "reliability"}
    assert data["penalty"] > 0
    assert {miss["limit"] for miss in data["shortfalls"]} == {"min_outflow"}


def test_scenarios_keep_the_features():
    case = ro.load_case("valley-synthetic")
    rows = case.reservoirs[0].inflow * np.array([[1.0], [1.3]])
    runs, alone = ro.scenarios(case, {"highland": rows}).runs, ro.solve(case)
    assert (runs[0].objective, runs[0].penalty) == (approx(alone.objective), approx(alone.penalty))
    assert runs[1].objective < alone.objective


def lines(figure, name):
    return [line.get_ydata() for axes in figure.axes for line in axes.lines if line.get_label() == name]


def test_the_plots_show_the_system_and_the_price():
    pytest.importorskip("matplotlib")
    valley, week = ro.solve("valley-synthetic"), ro.solve("pumped-synthetic")
    every = [
        line.get_ydata()[::2].tolist() for result in (valley, week) for a in result.plot().axes for line in a.lines
    ]
    for values in (valley.system.output_mw, valley.system.firm_mw, week.price):
        assert values.tolist() in every


def test_a_year_of_hours_is_drawn_with_few_points_and_keeps_its_peak():
    pytest.importorskip("matplotlib")
    outflow = np.random.default_rng(1).uniform(0, 1, 8760)
    outflow[4321] = 7.0
    case = network("benefit", 8760, a=weir(inflow=outflow, benefit=1)).replace(time=ro.Time(steps=8760, step="hour"))
    (drawn,) = lines(ro.simulate(case, outflow=outflow).plot(), "outflow")
    assert drawn.max() == approx(7.0)
    assert len(drawn) < len(outflow) / 5


def test_a_year_of_pumping_keeps_its_peak():
    pytest.importorskip("matplotlib")
    pumped = np.random.default_rng(1).uniform(0, 1, 8760)
    pumped[4321] = 3.0
    case = network("energy", 8760, a=weir(pump=PUMP, **plant(1))).replace(time=ro.Time(steps=8760, step="hour"))
    figure = ro.simulate(case, outflow=pumped, pumped=pumped).plot()
    assert any(axes.dataLim.y0 == approx(-3.0) for axes in figure.axes)
