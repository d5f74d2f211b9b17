"""A small result of every kind that has a report."""

import functools
import html.parser

import numpy as np

import reservopt as ro
from reservopt.papers.repeat import repeat_paper
from tests.floods.small import PRICED
from tests.rules.records import QUICK, supply

RECORD = supply(12)
MEMBERS = np.random.default_rng(1).lognormal(3, 0.5, (8, 5))


@functools.cache
def _rule():
    return ro.fit_rule(RECORD, storages=11, inflow_classes=3)


MAKERS = {
    "schedule": lambda: ro.solve("goupitan"),
    "broken": lambda: ro.simulate("goupitan"),
    "swarm": lambda: ro.solve("goupitan", "pso", seed=1, evaluations=500),
    "river": lambda: ro.solve("valley-synthetic"),
    "flood": lambda: ro.solve("flood-synthetic"),
    "dispatch": lambda: ro.solve("dispatch-ieee30"),
    "day": lambda: ro.solve(ro.load_case("day-synthetic").window(1, 3)),
    "hydrothermal": lambda: ro.solve("hydrothermal-synthetic"),
    "rule": _rule,
    "zones": lambda: ro.fit_rule(RECORD, "curves", **QUICK),
    "advice": lambda: _rule().advise("2026-12", 200, 20),
    "outlook": lambda: _rule().advise("2026-12", 200, 20, forecast=MEMBERS, target=150),
    "plan": lambda: ro.plan(PRICED, [share * PRICED.reservoirs[0].inflow for share in (0.7, 1.0)]),
    "yield": lambda: ro.firm_yield(RECORD),
    "power": lambda: ro.firm_yield("goupitan"),
    "comparison": lambda: ro.compare("goupitan", ["pso", "wdo"], 2, seed=1, evaluations=300),
    "scenarios": lambda: ro.scenarios(
        "goupitan", np.outer([0.5, 1, 1.2], ro.load_case("goupitan").reservoirs[0].inflow)
    ),
    "tradeoff": lambda: ro.tradeoff("goupitan", ["energy", "firm_output"], 4),
    "surface": lambda: ro.tradeoff("flood-synthetic", ["peak_outflow:town", "peak_storage:lake", "end_storage"], 6),
    "paper": lambda: repeat_paper("liu", runs=2, evaluations=300),
}


@functools.cache
def made(kind):
    return MAKERS[kind]()


class Page(html.parser.HTMLParser):
    """The tags of a report, and the text of each section."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.sections, self._section = [], {"": ""}, ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag == "section":
            self._section = dict(attributes)["id"]
            self.sections[self._section] = ""

    def handle_data(self, data):
        self.sections[self._section] += " ".join(data.split()) + " "

    def count(self, tag):
        return sum(name == tag for name, _ in self.tags)
