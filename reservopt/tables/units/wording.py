"""What a header says of a unit.

A header has *places* where a unit would stand: its brackets, a row of units, what follows a comma or `in`, and the
end of its name. What stands there is a unit that is understood, or a known remark, or else it is named to the user.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ...core import unit_names as names
from ...core.unit_names import Mention, Unit, is_period, is_scale, mentions, unit_words
from ..cells import MEASURED, is_missing

_QUALIFIERS = frozenset(
    """mean average avg median min max minimum maximum total tot sum net gross natural nat naturalised naturalized
    unimpaired observed obs measured simulated sim modelled modeled computed calculated estimated est forecast
    provisional raw corrected adj synthetic historical hourly daily weekly monthly annual instantaneous end start wet
    dry normal low mid high base old new upper lower upstream downstream up down local out value val va ts
    time asl msl of the at to for x in en""".split()  # noqa: SIM905
)
_REMARKS = _QUALIFIERS | MEASURED
"""What often stands where a unit would, and surely is none."""
_LENGTHS = ("m", "ft", "cm", "mm")
"""Any words may follow one of these, since they name its datum."""
_TRANSFORMS = frozenset(("log", "ln", "log10", "anomaly", "cumulative"))
_FACTOR = re.compile(r"(?<!\d)[*/] ?10\b|[*/] ?10{2,}(?!\d)|\b1,?000'?s\b|(?:[*\u00d7]|(?<![a-z])x) ?\d*[.,]\d")
_RETURN_PERIOD = re.compile(r"\b1/10+\s*$")
_NO_VOWEL = re.compile("[b-df-hj-np-tv-xz]{2,3}")
"""Such an ending is more likely a symbol than a shortened word or a place, as `res` and `dez` are."""
_SPELT_OUT = re.compile(r"(?<![a-z])(?:inch(?:es)?|lit(?:re|er)s?)\W*$", re.IGNORECASE)
"""The vocabulary passes over `in` and `l` within a name, since they are words too."""
HEADER = "its header"

Fits = Callable[[Unit], bool]
"""Whether a unit is one of the quantity that is being read."""


class Statement(NamedTuple):
    """Something that a file says, or may say, about a unit."""

    source: str
    """Such as "its header" or "row 2"."""
    text: str
    unit: Unit | None
    """None if it is not understood."""
    sure: bool
    """Whether it surely is a unit, and surely that of the column."""

    def is_of(self, fits: Fits) -> bool:
        """Whether it gives a unit of the quantity that is being read."""
        return self.unit is not None and fits(self.unit)


def _is_unknown(word: str) -> bool:
    return word[0].isalpha() and word not in _REMARKS and not is_period(word)


def _is_qualified(mention: Mention) -> bool:
    """Whether a word beside a unit may change its meaning, as in `log m3/s`, `p/MWh` and `m3/s-day`."""
    before = [word for word in mention.before if word != "/"][-1:]
    after = mention.after[: mention.unit.amount not in _LENGTHS]
    return any(map(_is_unknown, (*before, *after))) or (mention.after == after and any(map(is_period, after)))


def in_place(source: str, text: str) -> Iterator[Statement]:
    """What a text says that stands where a unit would."""
    words, found = unit_words(text), [m for m in mentions(text, least_scale=10) if not m.is_figure]
    for mention in found:
        # In `m3 x 1000` the scale may have been applied, or may be yet to apply.
        scaled = len(found) == 1 and any(map(is_scale, (*mention.before, *mention.after)))
        scaled |= mention.unit.scale == 1 and bool(_FACTOR.search(text))
        vague = mention.unit in (Unit("in"), Unit("l")) or not (mention.is_distinct or len(words) == 1)
        yield Statement(source, text, None if scaled else mention.unit, scaled or not vague)
        if mention is found[0] and not scaled and _is_qualified(mention):
            yield Statement(source, text, None, False)
    if found or is_missing(text):
        return
    others = [word for word in words if word not in _REMARKS and word != "/" and not is_period(word)]
    is_rate = any(a == "/" and is_period(b) for a, b in pairwise(words))
    if others and (all(map(is_scale, others)) or _FACTOR.search(text)):
        yield Statement(source, text, None, others not in (["10"], ["100"]) or "x" in words)
    elif is_rate or any(word[0].isalpha() for word in others):
        yield Statement(source, text, None, is_rate and bool(others))


def _ends_in_a_symbol(words: Sequence[str]) -> bool:
    """Whether a name with no known unit ends as if it had one: `Q_ls`, `flow kg/s`, `flow_sv`, `Flow in barrels`."""
    if not (telling := [k for k, word in enumerate(words) if word not in _QUALIFIERS]):
        return False
    *before, end = words[: telling[-1] + 1]
    if is_period(end):
        return before[-1:] == ["/"]
    if end not in MEASURED and MEASURED.intersection(before):
        return "in" in before[1:] or names.may_be_shorthand(end) or _NO_VOWEL.fullmatch(end) is not None
    return len(end) > 1 and names.may_be_shorthand(end)


def _in_name(name: str, fits: Fits) -> Iterator[Statement]:
    """Units that are part of a name, as in `INFLOW_CFS` and `pool_ft_navd88`."""
    words, found, whole = unit_words(name), mentions(name), name.strip()
    for mention in found:
        unit, factor = mention.unit, "".join(mention.before[-1:])
        if mention.after[:1] == ("x",) and any(map(is_scale, mention.after[1:2])):
            yield Statement(HEADER, whole, None, True)
        elif mention.is_distinct or fits(unit):
            yield Statement(HEADER, str(unit), unit, mention.is_distinct or not mention.after)
        elif mention.before and not mention.after and not mention.is_figure and unit.amount != "$":
            yield Statement(HEADER, str(unit), unit, False)
        if fits(unit) and (is_scale(factor) or re.fullmatch(r"0[.,]\d+", factor) or _TRANSFORMS.intersection(words)):
            yield Statement(HEADER, whole, None, False)
    ends_in_scale = words[1:] and is_scale(words[-1]) and (words[-1].startswith("1e") or words[-2] == "x")
    if ends_in_scale or _FACTOR.search(name):
        yield Statement(HEADER, whole, None, not _RETURN_PERIOD.search(name))
    elif not found and (_ends_in_a_symbol(words) or _SPELT_OUT.search(name)):
        yield Statement(HEADER, whole, None, False)


def in_codes(words: Iterable[str]) -> list[Statement]:
    """The units of any parameter codes. A code may outlast a conversion, so none is sure."""
    units = {word: names.coded_unit(word) for word in words}
    return [Statement(f"the USGS code {word}", str(unit), unit, False) for word, unit in units.items() if unit]


def _may_be_a_remark(said: Statement, fits: Fits) -> bool:
    """As the `M` of `Inflow (M)`, the `100 m` of `Flow (at 100 m)` and the `ML` of `Inflow (ML model)` may be."""
    if said.unit is None or said.unit.per:
        return False
    if not fits(said.unit):
        is_word = said.text.isalpha() and not any(mention.is_distinct for mention in mentions(said.text))
        is_figure = said.unit.scale != 1 and said.unit.amount in ("m", "ft", "km2", "ha", "mw")
        return (is_word and (said.text.istitle() or said.unit.amount == "$")) or is_figure or said.text == "meter"
    others = set(unit_words(said.text)) - _REMARKS - {said.unit.amount}
    return not said.sure and said.unit.amount in ("ml", "gl", "af") and bool(others)


def _in_header(header: str, fits: Fits) -> Iterator[Statement]:
    name, places = names.brackets(header)
    if places and unit_words(places[-1])[:1] == ("/",) and mentions(name):  # as in `hm3 (per day)`
        name += places.pop()
    found = [said for text in places for said in in_place(HEADER, text)]
    if "," in name and not any(mention.is_distinct for mention in mentions(name)):
        name, _, tail = name.rpartition(",")
        found += (said._replace(sure=False) for said in in_place(HEADER, tail.strip()))
    for said in found:
        is_remark = _may_be_a_remark(said, fits)
        yield said._replace(unit=None, sure=False) if is_remark else said._replace(sure=said.sure or said.is_of(fits))
    yield from _in_name(name, fits)


def has_scale(text: str) -> bool:
    """Whether a text holds a power of ten or another factor."""
    return any(map(is_scale, unit_words(text))) or _FACTOR.search(text) is not None


def in_headers(headers: Sequence[str], fits: Fits) -> list[Statement]:
    """What a column's name and its row of units say; or if those are silent, the name of its group."""
    found: list[Statement] = []
    for place, header in enumerate(headers):
        is_group, own = place > 0 and bool(names.brackets(header)[0].strip()), _in_header(header, fits)
        if not (is_group and any(said.sure for said in found)):
            found += (said for said in own if not is_group or (said.sure and (said.unit is None or said.is_of(fits))))
    if not (fitting := [said for said in found if said.sure and said.is_of(fits)]):
        return found
    # The rest of the header is then a remark, unless it holds a scale, stands beside that unit, or is another.
    unknown = [said for said in found if said.unit is None]
    beside = [
        s for s in unknown if s.text == fitting[0].text or any(m.unit == fitting[0].unit for m in mentions(s.text))
    ]
    rivals = [said._replace(sure=False) for said in fitting if said.unit != fitting[0].unit]
    scales = [said for said in unknown if said.sure and has_scale(said.text)]
    return list(dict.fromkeys([*scales, fitting[0], *beside, *rivals]))
