"""The words and the sentences that the kinds of report share. They are for a reader who does not know the case file."""

import json
import re
import shlex
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ..core.about import About
from ..core.assumed import AssumedUnit
from ..core.document import Document
from ..core.rounding import amount, from_to, listed, printed
from ..core.text import counted
from ..core.time import Time
from ..core.units import Units
from ..core.version import __version__

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
"""They would be lost, could not be stored, or would turn the text after them round."""

_MEASURES = {
    "supply": (
        "supply deficit",
        "an index of unmet demand. Each step's shortage, as a share of the largest demand, is squared, and the squares "
        "are added up. Zero means that every demand is met, and one deep cut counts for more than several light ones",
    ),
    "capacity_shortfall": (
        "capacity shortfall",
        "the share of its capacity that each plant leaves unused, added up over the steps. Zero means full output",
    ),
    "energy": ("energy", "what the plants generate, less any pumping. A GWh is a million kWh"),
    "revenue": ("revenue", "the energy at the case's prices, in the currency of those"),
    "benefit": ("benefit", "the water released, at the worth that the case gives it"),
    "fuel_cost": ("fuel cost", "what the generators cost to run, in the currency of the case"),
    "penalty": ("penalty", "the cost, at the case's own prices, of its priced goals, missed soft limits and shortages"),
    "shortage": ("shortage", "the volume of the demands that is not met"),
    "peak_outflow": ("peak flow", "the greatest flow in any step"),
    "peak_storage": ("peak storage", "the most that the lake holds at the end of any step"),
    "outflow_above": ("volume of flow above the limit", "the volume that passes in excess of a given flow"),
    "outflow_below": ("volume of flow lacking below the limit", "the volume that is missing from a given least flow"),
    "storage_above": ("storage above the limit", "how far the lake stands above a given storage, times the days"),
    "storage_below": ("storage below the limit", "how far the lake stands below a given storage, times the days"),
    "end_storage": ("end storage", "the water that is left in store at the end"),
    "firm_output": ("firm output", "the least net output of any step, and so the power that can be promised"),
}
"""Each measure's name in a report, and its meaning."""

_GLOSSES = {
    "supply": "The supply deficit is an index of unmet demand, in which deep cuts weigh most; zero means none.",
    "capacity_shortfall": "The capacity shortfall adds up the share of their capacity that the plants leave unused.",
    "penalty": "The penalty is the cost of the case's goals, at the prices that it gives them.",
}

_LIMITS = {
    "min_storage": "the lowest storage",
    "max_storage": "the highest storage",
    "min_level": "the lowest level",
    "max_level": "the highest level",
    "final_storage": "the storage at the end",
    "final_level": "the level at the end",
    "min_final_storage": "the least storage at the end",
    "min_final_level": "the least level at the end",
    "min_outflow": "the least release",
    "max_outflow": "the greatest release",
    "firm_mw": "the guaranteed output",
    "max_outflow_rise": "the fastest rise of the release",
    "max_outflow_fall": "the fastest fall of the release",
    "max_level_fall": "the fastest fall of the level",
    "spillway": "what the spillway passes",
    "outlet": "what the outlet can pass",
    "pump.capacity_mw": "the pump's capacity",
    "pump.max_flow": "the pump's greatest flow",
    "balance": "the balance of output and demand",
    "demand_mw": "the demand for power",
    "min_mw": "the least output",
    "max_mw": "the greatest output",
    "prohibited_mw": "a prohibited range of output",
    "ramp_up_mw": "the fastest rise of output",
    "ramp_down_mw": "the fastest fall of output",
}

TERMS = {
    "standard policy": "the simplest operation: release what is wanted while there is water, and spill when full",
    "hard limit": "a limit that may never be broken. A soft limit may be missed, at a price that the case gives",
    "local optimum": "an answer that no small change improves, though a very different one might",
    "spill": "outflow that neither the demand nor the turbines use",
    "reliability": "the share of the steps in which a demand is met in full, however slight the other steps' shortage",
    "step": "one of the months, days or hours into which the period is cut. Flows and outputs are means over a step",
}
_UNITS = {
    "hm3": "a million cubic metres",
    "mcm": "a million cubic metres",
    "af": "an acre-foot",
    "taf": "a thousand acre-feet",
    "cfs": "a cubic foot a second",
}
_NAMED_COLUMNS = 4
_SPAN_HOURS = {"year": 8766, "month": 730.5, "day": 24}
_STEP_NOUNS = ("month", "dekad", "week", "day", "hour")

NO_WARNING = "The checks of the input raised no warning. They cannot catch every mistake, so see what was assumed."
REAL_WORLD = "That the case's data and curves describe the real system. Every figure here is the model's."
FORESIGHT = "Every inflow of the whole period is known in advance."
YARDSTICK = "{} assumes that every inflow is known in advance, so it is a yardstick for real operation."
HINDSIGHT = "That an operator could do as well. No operator knows the inflows to come, so this is a yardstick."


def legible(text: str) -> str:
    """Text with its control characters spelt out."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def measure_name(measure: str, of: str | None = None, limit: str = "") -> str:
    """Such as "peak flow at town". An objective of a user's own keeps its name. `limit` is one in words."""
    name = _MEASURES[measure][0] if measure in _MEASURES else measure
    return name.replace("the limit", limit or "the limit") + f" at {of}" * (of is not None)


def objective_name(source: Any, *, is_priced: bool | None = None) -> str:
    """The objective of a result or a study, such as "energy less penalties". By default its case says if it has any."""
    is_priced = bool(source.about and source.about.has_prices) if is_priced is None else is_priced
    penalties = f" {'plus' if source.sense == 'min' else 'less'} penalties"
    return measure_name(source.objective_name) + penalties * (is_priced and source.objective_name != "penalty")


def goal_name(goal: Any, units: Units) -> str:
    """Such as "flow above 170 m³/s at town", for anything with a `measure`, an `of` and a `limit`."""
    limit = "" if goal.limit is None or np.ptp(goal.limit) else amount(np.max(goal.limit), digits=7)
    unit = printed(units.flow if goal.measure.startswith("outflow") else units.volume)
    return measure_name(goal.measure, goal.of, limit and f"{limit} {unit}")


def stated_goals(about: About | None, units: Units) -> list[str]:
    """A sentence for each goal of a case that has a hard limit or a price."""
    found = []
    for goal in about.goals if about else ():
        name = goal_name(goal, units)
        for words, limit in (("at most", goal.at_most), ("at least", goal.at_least)):
            found += [] if limit is None else [f"The {name} must be {words} {amount(limit, goal.unit)}."]
        if goal.price is not None:
            found.append(
                f"The {name} has a price of {amount(goal.price)} for each "
                f"{printed(goal.unit).replace(' days', ' and day') or 'unit'}."
            )
    return found


def glosses(measures: Iterable[str]) -> str:
    """What those of some measures are that have no unit to go by, for the end of a finding's first paragraph."""
    return "".join(f" {_GLOSSES[measure]}" for measure in dict.fromkeys(measures) if measure in _GLOSSES)


def heading(text: str) -> str:
    """Text with a capital. Any name within it keeps its own letters."""
    return text[:1].upper() + text[1:]


def sentence(text: str) -> str:
    """A message as a sentence."""
    return heading(text) + "." * (not text.endswith((".", "?", "!")))


def aim(name: str, sense: str) -> str:
    """Such as "the most energy". `name` is a measure's key, or its name in words."""
    return f"the {'least' if sense == 'min' else 'most'} {measure_name(name)}"


def better(sense: str) -> str:
    """Which way is the good one."""
    return f"{'lower' if sense == 'min' else 'higher'} is better"


def limit_name(key: str) -> str:
    """A limit's key in words."""
    if key in _MEASURES:
        return f"the goal for the {measure_name(key, limit='its mark')}"
    user, _, part = key.rpartition(".")
    return _LIMITS.get(key) or (f"the demand of {user}" if part == "demand" and user else key)


def limit_names(keys: Iterable[str]) -> str:
    """Several of those."""
    return listed(dict.fromkeys(map(limit_name, keys)))


def terms(measures: Iterable[str], *words: str, units: Units | None = None, time: Time | None = None) -> dict[str, str]:
    """The meanings of some measures, of some of the `TERMS`, and of any units that need one."""
    found = dict(_MEASURES[measure] for measure in measures if measure in _MEASURES) | {w: TERMS[w] for w in words}
    found = {heading(term): f"{meaning}." for term, meaning in found.items()}
    if time is not None and "Step" in found and not time.is_uneven:
        length = f"{'an' if time.step == 'hour' else 'a'} {time.step}" if time.step in _STEP_NOUNS else time.step
        found["Step"] += f" Here a step is {length}."
    used = () if units is None else (units.volume, units.flow.removesuffix("/step"))
    return found | {printed(unit): f"{_UNITS[unit]}." for unit in used if unit in _UNITS}


def steps(time: Time, count: int | None = None) -> str:
    """Such as "12 months" or "480 steps"."""
    return counted(time.steps if count is None else count, time.step if time.step in _STEP_NOUNS else "step")


def when(time: Time, index: int) -> str:
    """A step, counted from 0, by its date or else its number."""
    return f"step {index + 1:,}" if time.dates is None else time.dates[index].replace("T", " ")


def period(time: Time) -> str:
    """Such as "12 months (2000-01 to 2000-12)" or "480 steps of 720 h (about 39 years)"."""
    length = f" of {time.step}" * (time.step not in _STEP_NOUNS and not time.is_uneven)
    if time.dates is not None:
        return f"{steps(time)}{length} ({' to '.join(dict.fromkeys(when(time, k) for k in (0, -1)))})"
    spans = ((time.hours.sum() / hours, noun) for noun, hours in _SPAN_HOURS.items())
    rough = next((f" (about {counted(round(count), noun)})" for count, noun in spans if count >= 2), "")
    return steps(time) + length + rough * bool(length)


def assumed_units(items: Iterable[AssumedUnit]) -> list[str]:
    """A sentence for each file and unit, with the means, in which a wrong unit would show."""
    groups, found = defaultdict[tuple[str, str], list[AssumedUnit]](list), []
    for item in items:
        groups[item.file, item.unit].append(item)
    for (file, unit), own in groups.items():
        means = ", ".join(f"{amount(item.mean)} in {item.column}" for item in own[:_NAMED_COLUMNS])
        if len(own) > _NAMED_COLUMNS:
            means = f"{from_to(min(i.mean for i in own), max(i.mean for i in own))} in its {len(own):,} columns"
        found.append(f"The file {file} states no unit, so it was read in {printed(unit)}. The mean is then {means}.")
    return found


def command(*words: str, **options: Any) -> str:
    """A command line. An option that is None or False is left out, and one that is a list is repeated."""
    found = ["reservopt", *words]
    for name, given in options.items():
        for value in given if isinstance(given, list) else [given]:
            if value is not None and value is not False:
                found += [f"--{name.replace('_', '-')}", *[str(value)] * (value is not True)]
    return shlex.join(found)


def assigned(settings: Mapping[str, Any], prefix: str = "") -> list[str]:
    """Settings as the values of --set."""
    values = {name: value for name, value in settings.items() if value is not None}
    return [
        f"{prefix}{name}={value if isinstance(value, str) else json.dumps(value)}" for name, value in values.items()
    ]


def repeating(document: Document, typed: str | None) -> Iterator[tuple[str, str]]:
    """Sentences, each with a command or none. `typed` is the command that made the result, if that is known."""
    made = document.about.version if document.about else "" if typed is None else __version__
    origin = f"reservopt {made}" if made else "a version of reservopt that it does not record"
    yield f"The result was made by {origin}." + f" Version {__version__} wrote this report." * (made != __version__), ""
    if typed is not None:
        yield "This is the command that was run:", typed
        yield from [(f"Its random draws began from the seed {document.seed}.", "")] * (document.seed is not None)
        return
    if document.repeat:
        yield (
            "This command has the settings that the result records. A word in capitals stands for a file.",
            document.repeat,
        )
    yield from [(document.repeat_note, "")] * bool(document.repeat_note)
