"""What a header says of a unit.

A header has *places* where a unit would stand: its brackets, a row of units, what follows a comma or `in`, and the
end of its name. What stands there is a unit that is understood, or a known remark, or else it is named to the user.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ...core.unit_names import (
    Mention,
    Unit,
    brackets,
    coded_unit,
    is_period,
    is_scale,
    may_be_shorthand,
    mentions,
    unit_words,
)
from ..cells import MEASURED, is_missing

_QUALIFIERS = frozenset(
    """mean average avg median min max minimum maximum total tot sum net gross natural nat naturalised naturalized
    unimpaired observed obs measured simulated sim modelled modeled computed calculated estimated est forecast
    provisional raw corrected adj synthetic historical hourly daily weekly monthly annual instantaneous end start wet
    dry normal low mid high base old new upper lower upstream downstream up down local out value val va ts
    asl msl of the at to for x in en""".split()  # noqa: SIM905
)
_REMARKS = _QUALIFIERS | MEASURED
"""What often stands where a unit would, and surely is none."""
_LENGTHS = ("m", "ft", "cm", "mm")
"""Any words may follow one of these, since they name its datum."""
_INITIALS = ("ml", "gl", "af")
"""Before other words, as in `ML model`, these may be no units."""
_FACTOR = re.compile(r"[*/] ?10{2,}(?!\d)|\b1,?000'?s\b|(?:[*\u00d7]|(?<![a-z])x) ?\d*[.,]\d")
_RETURN_PERIOD = re.compile(r"\b1/10+\s*$")
_LONGEST_SYMBOL = 3
"""A longer word at the end of a name, as in `inflow_powell`, is taken for a place."""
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
    """Whether an unknown word touches a unit, and may change its meaning, as in `log m3/s` and `pence/MWh`."""
    before = [word for word in mention.before if word != "/"][-1:]
    return any(map(_is_unknown, (*before, *mention.after[: mention.unit.amount not in _LENGTHS])))


def in_place(source: str, text: str) -> Iterator[Statement]:
    """What a text says that stands where a unit would."""
    words, found = unit_words(text), [m for m in mentions(text, least_scale=10) if not m.is_figure]
    for mention in found:
        # In `m3 x 1000` the scale may have been applied, or may be yet to apply.
        scaled = len(found) == 1 and any(map(is_scale, (*mention.before, *mention.after)))
        scaled |= mention.unit.scale == 1 and bool(_FACTOR.search(text))
        vague = mention.unit in (Unit("in"), Unit("l")) or not (mention.is_distinct or len(words) == 1)
        yield Statement(source, text, None if scaled else mention.unit, scaled or not vague)
        if len(found) == 1 and not scaled and _is_qualified(mention):
            yield Statement(source, text, None, False)
    if found or is_missing(text):
        return
    others = [word for word in words if word not in _REMARKS and word != "/" and not is_period(word)]
    is_rate = any(a == "/" and is_period(b) for a, b in pairwise(words))
    if others and (all(map(is_scale, others)) or _FACTOR.search(text)):
        yield Statement(source, text, None, others not in (["10"], ["100"]) or "x" in words)
    elif is_rate or any(word[0].isalpha() for word in others):
        yield Statement(source, text, None, is_rate and bool(others))


def _ends_in_a_symbol(words: Sequence[str], is_label: bool) -> bool:
    """Whether a name with no known unit ends as if it had one: `Q_ls`, `flow kg/s`, `flow_xy`, `Flow in barrels`."""
    if not (telling := [k for k, word in enumerate(words) if word not in _QUALIFIERS]):
        return False
    *before, end = words[: telling[-1] + 1]
    if is_period(end):
        return before[-1:] == ["/"]
    is_short = end.isalpha() and 1 < len(end) <= _LONGEST_SYMBOL and not is_label
    if end not in MEASURED and MEASURED.intersection(before):
        return is_short or "in" in before[1:] or may_be_shorthand(end)
    return len(end) > 1 and may_be_shorthand(end)


def _in_name(name: str, fits: Fits, is_label: bool) -> Iterator[Statement]:
    """Units that are part of a name, as in `INFLOW_CFS` and `level_ft_navd88`."""
    words, found = unit_words(name), mentions(name)
    for mention in found:
        unit, is_last = mention.unit, _QUALIFIERS.issuperset(mention.after)
        follows = _REMARKS.intersection(mention.before[-1:]) and unit.amount not in _INITIALS
        if mention.after[:1] == ("x",) and any(map(is_scale, mention.after[1:2])):
            yield Statement(HEADER, name, None, True)
        elif mention.is_distinct or (fits(unit) and (is_last or follows)):
            yield Statement(HEADER, str(unit), unit, True)
        elif is_last and mention.before and not mention.is_figure:
            yield Statement(HEADER, str(unit), unit, False)
    ends_in_scale = words[1:] and is_scale(words[-1]) and (words[-1].startswith("1e") or words[-2] == "x")
    if ends_in_scale or _FACTOR.search(name):
        yield Statement(HEADER, name.strip(), None, not _RETURN_PERIOD.search(name))
    elif not found and _ends_in_a_symbol(words, is_label):
        yield Statement(HEADER, name.strip(), None, False)


def in_codes(words: Iterable[str]) -> list[Statement]:
    """The units of any parameter codes. A code may outlast a conversion, so none is sure."""
    return [Statement(f"the USGS code {word}", str(unit), unit, False) for word in words if (unit := coded_unit(word))]


def _may_be_a_remark(said: Statement, fits: Fits) -> bool:
    """As the `M` of `Inflow (M)`, the `100 m` of `Flow (at 100 m)` and the `ML` of `Inflow (ML model)` may be."""
    if said.unit is None or said.unit.per:
        return False
    if not fits(said.unit):
        is_name = said.text.istitle() and said.text.isalpha() and not mentions(said.text)[0].is_distinct
        is_figure = said.unit.scale != 1 and said.unit.amount in ("m", "ft", "km2", "ha", "mw")
        return is_name or is_figure or said.text == "meter"  # the instrument
    others = set(unit_words(said.text)) - _REMARKS - {said.unit.amount}
    return not said.sure and said.unit.amount in _INITIALS and bool(others)


def _in_header(header: str, fits: Fits, is_label: bool) -> Iterator[Statement]:
    name, places = brackets(header)
    if places and unit_words(places[-1])[:1] == ("/",) and mentions(name):  # as in `hm3 (per day)`
        name += places.pop()
    if "," in name and not any(mention.is_distinct for mention in mentions(name)):
        name, _, tail = name.rpartition(",")
        places.append(tail.strip())
    # Beside `run (999)`, the 1000 of `run (1000)` is no scale.
    yield from (said for text in places if not (is_label and text.isdecimal()) for said in in_place(HEADER, text))
    yield from _in_name(name, fits, is_label)


def in_headers(headers: Sequence[str], fits: Fits, is_label: bool = False) -> list[Statement]:
    """What a column's name and its row of units say; or if those are silent, the name of its group.

    A name `is_label` if other columns have the same but for its last word, which then only tells them apart.
    """
    found: list[Statement] = []
    for place, header in enumerate(headers):
        is_group, own = place > 0 and bool(brackets(header)[0].strip()), _in_header(header, fits, is_label)
        if not (is_group and any(said.sure for said in found)):
            found += (said for said in own if not is_group or (said.sure and (said.unit is None or said.is_of(fits))))
    found = [said._replace(unit=None, sure=False) if _may_be_a_remark(said, fits) else said for said in found]
    if not (fitting := [said for said in found if said.is_of(fits)]):
        return found
    # The rest of the header is then a remark, unless it holds a scale or touches the unit.
    unknown = [said for said in found if said.unit is None]
    scales = [s for s in unknown if s.sure and (any(map(is_scale, unit_words(s.text))) or _FACTOR.search(s.text))]
    return [*scales, fitting[0]._replace(sure=True), *(said for said in unknown if said.text == fitting[0].text)]
