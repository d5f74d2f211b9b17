"""What the five papers ran, printed and claimed. Only data: `reservopt paper --help` reads it without Numba.

An experiment with a `departure` is ours. It changes the one setting that keeps the paper's own from its result.
"""

from typing import Any, NamedTuple


class Printed(NamedTuple):
    """A paper's figures for one method, in the unit of the case's objective. A lone figure counts as the best."""

    best: float
    mean: float | None = None


class Claim(NamedTuple):
    """That in each pair of methods, the first is the better."""

    text: str
    pairs: tuple[tuple[str, str], ...]


class Experiment(NamedTuple):
    """Some methods on one built-in case, at one budget."""

    name: str
    case: str
    methods: dict[str, Printed]
    settings: dict[str, Any]
    evaluations: int
    runs: int = 10
    steps: int | None = None
    """The first steps of the case that are used, if not all."""
    claims: tuple[Claim, ...] = ()
    figures: tuple[str, ...] = ("convergence",)
    """Keys of `figures.FIGURES`."""
    departure: str = ""
    remarks: tuple[str, ...] = ()

    def varied(self, name: str, departure: str, **settings: Any) -> "Experiment":
        """This experiment with some settings that are not the paper's."""
        changed = self.settings | settings
        return self._replace(name=name, departure=departure, settings=changed, figures=("convergence",), remarks=())


class Paper(NamedTuple):
    """A source and its experiments."""

    source: str
    subject: str
    experiments: tuple[Experiment, ...]


def _budget(population: int, iterations: int) -> int:
    return population * (iterations + 1)


def _dez(use: str, months: int, printed: Printed) -> Experiment:
    settings = {"paper": f"asadieh-{months}"}
    return Experiment(
        f"{use}-{months}", f"dez-synthetic-{use}", {"ecss": printed}, settings, evaluations=400_000, steps=months
    )


def _dispatch(name: str, printed: Printed, flaw: str) -> Experiment:
    return Experiment(
        name,
        name,
        {"css": printed},
        {"paper": "ozyon"},
        _budget(25, 100),
        runs=50,
        figures=("convergence", "unit outputs", "losses", "runs"),
        remarks=(f"The paper's best dispatch {flaw}.",),
    )


_GOUPITAN = Experiment(
    "goupitan",
    "goupitan",
    {
        "wdo": Printed(9950, 9950),
        "iwdo": Printed(9957, 9955),
        "pso": Printed(9931, 9931),
        "assr-wdo": Printed(9883, 9883),
        "assr-iwdo": Printed(9922, 9921),
        "assr-pso": Printed(9870, 9870),
    },
    {"paper": "liu"},
    _budget(100, 500),
    claims=(
        Claim("IWDO over WDO", (("iwdo", "wdo"), ("assr-iwdo", "assr-wdo"))),
        Claim("ASSR over none", (("assr-wdo", "wdo"), ("assr-iwdo", "iwdo"), ("assr-pso", "pso"))),
    ),
    figures=("convergence", "levels", "outflows", "outputs"),
    remarks=(
        "The paper's schedules without ASSR break the minimum outflow and the firm output, as it says itself.",
        "With its gravity of 0.5 and pressure of 0.1, a parcel comes to rest at most a sixth of the way from the "
        "centre of the box to the best point. The feasible levels lie near the top, where only a repair takes it. "
        "So assr-wdo seldom gets past the best of its first particles.",
    ),
)

_GWH_A_KW_MONTH = 730.5e-6
_HONGJIADU = Experiment(
    "hongjiadu",
    "hongjiadu-synthetic",
    {
        "pso": Printed(21_264_810 * _GWH_A_KW_MONTH),
        "scpso": Printed(26_106_794 * _GWH_A_KW_MONTH, 26_106_749 * _GWH_A_KW_MONTH),
    },
    {"paper": "ma"},
    _budget(500, 300),
    claims=(Claim("SCPSO over PSO", (("scpso", "pso"),)),),
    figures=("convergence", "feasible particles", "levels"),
    remarks=(
        "The paper's figures are in kW, which we read as a sum of monthly outputs. Its SCPSO is level with its dynamic "
        "programming, and its PSO is 18.5% behind.",
        "Its velocity limit of 3 has no unit. Read as metres, it lets the swarm close up long before it has climbed "
        "to the high levels of the optimum.",
    ),
)

_CASCADE = Experiment(
    "cascade",
    "cascade-synthetic",
    {"pso": Printed(23.3052), "pso-ca": Printed(24.0892)},
    {"paper": "xie"},
    _budget(25, 500),
    claims=(Claim("PSO-CA over PSO", (("pso-ca", "pso"),)),),
    figures=("convergence", "diversity", "outputs"),
    remarks=(
        "The paper's PSO-CA is 3.36% ahead of its PSO. It gives one result of each, and no number of runs.",
        "An hour's flow is 0.2% of the upper lake, so a level that moves by itself breaks an outflow limit. Under "
        "the paper's penalty neither swarm gets past the best of its first particles.",
    ),
)

PAPERS = {
    "asadieh": Paper(
        "Asadieh and Afshar 2019, doi:10.3390/hydrology6010005",
        "enhanced CSS on the Dez",
        (
            _dez("supply", 60, Printed(0.734, 0.738)),
            _dez("supply", 240, Printed(2.730, 2.818)),
            _dez("supply", 480, Printed(9.426, 10.209)),
            _dez("hydropower", 60, Printed(7.353)),
            _dez("hydropower", 240, Printed(22.967, 23.455)),
            _dez("hydropower", 480, Printed(54.347, 54.752)),
        ),
    ),
    "liu": Paper(
        "Liu et al. 2021, doi:10.2166/hydro.2021.174",
        "WDO, IWDO and ASSR on Goupitan",
        (
            _GOUPITAN,
            _GOUPITAN.varied(
                "goupitan-own-best",
                "gravity pulls each parcel to its own best, as the paper's word self-cognition may mean",
                gravity_to="own_best",
            ),
        ),
    ),
    "ma": Paper(
        "Ma et al. 2018, doi:10.3390/su10124445",
        "SCPSO on Hongjiadu",
        (_HONGJIADU, _HONGJIADU.varied("hongjiadu-unlimited", "velocities have no limit", max_velocity=1)),
    ),
    "ozyon": Paper(
        "Özyön et al. 2012, International Review of Electrical Engineering 7(5)",
        "CSS on two dispatch systems",
        (
            _dispatch("dispatch-15", Printed(32542.74, 32548.89), "breaks three ramp limits and is 0.97 MW short"),
            _dispatch("dispatch-ieee30", Printed(921.87, 926.46), "is 0.91 MW short"),
        ),
    ),
    "xie": Paper(
        "Xie, Ji and Li 2009, doi:10.1109/ICNC.2009.182",
        "PSO-CA on a cascade",
        (
            _CASCADE,
            _CASCADE.varied(
                "cascade-outflows", "the variables are outflows, which are repaired to the limits", handling="outflow"
            ),
        ),
    ),
}
