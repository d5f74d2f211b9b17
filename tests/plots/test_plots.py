import subprocess
import sys

import numpy as np
import pytest

import reservopt as ro
from reservopt.plots.saving import check_plot_path
from tests.rules.records import supply
from tests.studies.helpers import CASE, command, inflows

pytest.importorskip("matplotlib")
pytestmark = pytest.mark.filterwarnings("error")


def drawn(figure, name):
    """The y values of every line with this label."""
    return [line.get_ydata() for axes in figure.axes for line in axes.lines if line.get_label() == name]


def chain(count, time, name="r{}"):
    names = [name.format(k) for k in range(count)]
    reservoirs = [
        ro.Reservoir(name=own, initial_storage=50, max_storage=100, inflow=5, demand=6, downstream=below)
        for own, below in zip(names, [*names[1:], None])
    ]
    return ro.Case(name=names[0], objective="supply", time=time, reservoirs=reservoirs)


def test_a_loaded_result_draws_its_own_numbers_on_dates(tmp_path):
    from matplotlib.dates import num2date

    result = ro.solve("dez-synthetic-hydropower")
    result.save(tmp_path)
    figure, dez = ro.load_result(tmp_path).plot(), result.reservoirs["dez"]
    assert (drawn(figure, "storage")[0] == dez.storage).all()
    assert (drawn(figure, "outflow")[0][::2] == dez.outflow).all()
    assert (drawn(figure, "power")[0][::2] == dez.power_mw).all()
    assert [num2date(x).year for x in figure.axes[0].get_xlim()] == [1971, 2011]
    assert "INFEASIBLE" not in figure.get_suptitle()


def test_an_infeasible_schedule_is_marked():
    outflow = ro.solve(CASE).reservoirs["goupitan"].outflow
    outflow[7] = 100.0
    figure = ro.simulate(CASE, outflow=outflow).plot()
    assert "INFEASIBLE" in figure.get_suptitle()
    assert [pytest.approx(100.0)] in [list(values) for values in drawn(figure, "violation")]


def test_a_swarm_shows_its_convergence():
    result = ro.solve(CASE, "assr-pso", seed=1, iterations=20)
    assert (drawn(result.plot(), "best feasible")[0] == result.history.best).all()


def test_a_dispatch_shows_windows_and_zones():
    result = ro.solve("dispatch-15")
    bars = {group.get_label(): group for group in result.plot().axes[0].containers}
    spans = {name: [(bar.get_x(), bar.get_x() + bar.get_width()) for bar in group] for name, group in bars.items()}
    assert spans["ramp window"] == [unit.window_mw for unit in result.generators.values()]
    assert spans["prohibited zone"] == [zone for unit in result.generators.values() for zone in unit.prohibited_mw]


def test_a_network_shows_twenty_stations_and_says_so():
    figure = ro.simulate(chain(21, ro.Time(steps=3, step="day"))).plot()
    assert len(drawn(figure, "storage")) == 20
    assert "first 20 of 21" in figure.get_suptitle()


def test_a_long_series_keeps_its_peaks():
    outflow = np.full(50_000, 5.0)
    outflow[12_345] = 9.0
    (values,) = drawn(ro.simulate(chain(1, ro.Time(steps=50_000, step="hour")), outflow=outflow).plot(), "outflow")
    assert (values.max(), len(values) < 20_000) == (pytest.approx(9.0), True)


@pytest.mark.parametrize(
    ("time", "suffix", "start"),
    [
        (ro.Time(steps=1, step="hour", start="2020-01-01"), "PNG", b"\x89PNG"),
        (ro.Time(steps=30, step="month", start="9999-01"), "pdf", b"%PDF"),
        (ro.Time(steps=1, step="week"), "svg", b"<?xml"),
    ],
)
def test_odd_names_and_horizons_are_saved(tmp_path, time, suffix, start):
    file = tmp_path / "new" / f"plot.{suffix}"
    with pytest.warns(UserWarning, match="no installed font"):
        ro.simulate(chain(1, time, "_$\\no$ \x07构皮滩 \U0010fffd")).plot(file)
    assert file.read_bytes().startswith(start)
    assert list(file.parent.iterdir()) == [file]


@pytest.fixture
def no_chinese_font(monkeypatch):
    monkeypatch.setattr("reservopt.plots.lettering._family", lambda letter: None if letter == "溪" else "DejaVu Sans")


def test_every_plot_warns_of_a_letter_that_no_font_has(no_chinese_font):
    case, fleet = supply(6).replace(name="溪"), ro.load_case("dispatch-ieee30")
    named = [fleet.generators[0].replace(name="溪"), *fleet.generators[1:]]
    for found in (
        ro.solve(fleet.replace(generators=named)),
        ro.fit_rule(case, test_from=None),
        ro.firm_yield(case),
        ro.compare(CASE, {"溪": "dp"}, 1),
        ro.scenarios(case, [case.reservoirs[0].inflow]),
    ):
        with pytest.warns(UserWarning, match="no installed font has 溪.*<6EAA>.*install a font") as caught:
            found.plot()
        assert [warning.filename for warning in caught] == [__file__]
    assert "Iguaçu <B>" in ro.simulate(case.replace(name="Iguaçu <B>")).plot().get_suptitle()


@pytest.mark.parametrize("line", ["solve", "compare --method auto --runs 1"])
def test_the_command_prints_that_warning(no_chinese_font, tmp_path, capsys, line):
    (case := tmp_path / "溪.toml").write_text(
        "demand_mw = 5\n[[generator]]\nname = 'a'\nmax_mw = 9\ncost = {linear = 1}"
    )
    code, _, err = command(capsys, *line.split(), case, "--plot", tmp_path / "a.svg")
    assert (code, err.count("warning: no installed font has")) == (0, 1)


def test_studies_draw_their_medians(tmp_path):
    ensemble = ro.scenarios(CASE, inflows(5))
    assert (drawn(ensemble.plot(tmp_path / "a.png"), "median")[0] == ensemble.storage["goupitan"].quantiles[3]).all()
    study = ro.compare(
        CASE, {"$\\a$": "assr-pso", "b": "assr-wdo", "c": "dp"}, 3, seed=1, evaluations=150, initial="uniform"
    )
    (curve,) = drawn(study.plot(tmp_path / "b.png"), "b")
    assert curve[-1] == pytest.approx(100 * np.median([run.gap for run in study.runs if run.method == "b"]))


def test_studies_without_a_feasible_run_say_so(tmp_path):
    dry = CASE.replace(reservoirs=[CASE.reservoirs[0].replace(min_outflow=3000)])
    for study in (ro.scenarios(dry, inflows(2)), ro.compare(dry, "pso", 2, iterations=2)):
        assert "INFEASIBLE" in study.plot(tmp_path / "a.png").get_suptitle()


def test_a_bad_path_or_a_missing_extra_is_refused_before_solving(tmp_path, capsys, monkeypatch):
    (tmp_path / "folder.png").mkdir()
    for path, words in ((tmp_path / "a.jpeg", r"\.png"), (tmp_path / "folder.png", "folder"), (3, "path")):
        with pytest.raises(ro.InputError, match=words):
            check_plot_path(path)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    code, out, err = command(capsys, "solve", "goupitan", "--plot", tmp_path / "a.png")
    assert (code, out) == (2, "")
    assert "plot extra" in err


def test_nothing_heavy_is_imported_until_it_is_used_and_pyplot_never(tmp_path):
    script = f"""
import sys, reservopt.cli
heavy = {{"matplotlib", "distributed", "scipy.stats", "tqdm", "pandas", "reservopt.studies.study"}}
assert not heavy & set(sys.modules)
assert reservopt.cli.main(["solve", "goupitan", "--plot", {str(tmp_path / "a.svg")!r}]) == 0
assert "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)
    assert (tmp_path / "a.svg").exists()
