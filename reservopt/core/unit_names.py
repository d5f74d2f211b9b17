"""The one vocabulary of units: an amount, with perhaps a scale before it and a divisor after it."""

import functools
import math
import re
import unicodedata
from typing import NamedTuple

# ruff: noqa: RUF001  (Russian and Chinese spellings are meant)
_AMOUNTS = {
    "m3": "cbm м3",
    "hm3": "mcm mm3 hmc",
    "km3": "bcm gm3 км3",
    "dam3": "",
    "l": "dm3 litre litres liter liters litros",
    "ml": "megalitre megalitres megaliter megaliters",
    "gl": "gigalitre gigalitres gigaliter gigaliters",
    "ft3": "cuft cft",
    "yd3": "cuyd",
    "af": "acft acrefeet acreft",
    "taf": "kaf",
    "maf": "",
    "gal": "gallon gallons",
    "mgal": "",
    "m": "metre metres meter meters metros masl mamsl msnm mslm maod mahd м",
    "cm": "centimetres centimeters см",
    "mm": "millimetres millimeters мм",
    "ft": "feet foot",
    "in": "inch inches",
    "m2": "sqm м2",
    "km2": "sqkm км2",
    "ft2": "sqft",
    "mi2": "sqmi",
    "ha": "hectare hectares",
    "acre": "acres",
    "w": "watt watts",
    "kw": "kilowatts",
    "mw": "megawatts mwe mwmed",
    "gw": "gigawatts",
    "$": "currency usd eur gbp chf brl cny rmb inr rs dollar dollars euro euros yuan",
    "rad": "radian radians",
    "deg": "degree degrees",
    "kwh": "kwhr",
    "mwh": "mwhr",
    **dict.fromkeys("gwh twh gj btu mmbtu % pu tmc mcft mcf bcf sfd cfsd bbl".split(), ""),  # noqa: SIM905
}
"""Each amount and its other spellings. `$` is any currency."""
_COMPOUNDS = {
    "1e-2 $": "cent cents",
    "1e3 $": "kusd keur teur",
    "1e6 $": "musd meur",
    "m3 / s": "cms cumec cumecs",
    "l / s": "lps",
    "ml / day": "mld",
    "ft3 / s": "cfs cusec cusecs",
    "1e3 ft3 / s": "kcfs",
    "mgal / day": "mgd",
    "af / day": "afd",
    "mm / day": "mmd",
    "gal / day": "gpd",
    "gal / min": "gpm",
}
_PERIODS = {
    "s": "sec second seconds seg segundo seconde sek sekunde sn sg c с сек",
    "min": "minute minutes",
    "h": "hr hrs hour hours hora heure stunde",
    "day": "d día dia jour j tag сут",
    "week": "wk",
    "month": "mo mon mth mes mês mois monat",
    "year": "yr y a an año ano jahr jaar год",
    "step": "period timestep interval",
}
_SCALES = {
    "1e1": "tens",
    "1e2": "hundred hundreds",
    "1e3": "thousand thousands thous tausend tsd miles тыс",
    "1e5": "lakh lakhs",
    "1e6": "million millions mio mill mln millones millionen milhões млн",
    "1e9": "billion billions bn mrd млрд",
}
_WORDS = {
    spelling: name
    for names in (_AMOUNTS, _COMPOUNDS, _PERIODS, _SCALES, {"/": "per por par pro"})
    for name, spellings in names.items()
    for spelling in spellings.split()
}
_NAMES = {
    "ft3/s": "cfs",
    "1e3 ft3/s": "kcfs",
    "mgal/day": "mgd",
    **{name.lower(): name for name in ("W", "kW", "MW", "GW", "kWh", "MWh", "GWh", "ML", "GL")},
}
_USGS_CODES = {
    **dict.fromkeys(("00060", "00061", "72137"), "cfs"),
    **dict.fromkeys(("00062", "00065", "62614", "62615"), "ft"),
    **{"00054": "af", "72036": "taf", "30207": "m", "30208": "m3/s"},
}
"""The parameter codes of the US Geological Survey, whose files often state a unit in no other way."""
_WORDLIKE = frozenset("m l in ft ha af ml gl w mw kw gw acre gal % m2 $ rad deg pu gj".split())  # noqa: SIM905
_CHINESE = {"千万": "1e7", "百万": "1e6", "十万": "1e5", "千瓦时": "kwh", "千瓦": "kw", "千立方米": "1e3 m3"}
_CHINESE |= {"立方米": "m3", "立方": "m3", "万方": "1e4 m3", "亿方": "1e8 m3", "万": "1e4", "亿": "1e8"}
_CHINESE |= {"每": "/", "秒": "s", "毫米": "mm", "厘米": "cm", "米": "m", "元": "$", "°": "deg", "¢": "cent"}
_SIGNS = {sign: f" {word} " for sign, word in _CHINESE.items()}
_SIGNS |= {"\u2212": "-", "×": " x", "**": "^", "<sup>": "^", "</sup>": ""}
_BY_LETTER_CASE = (
    (r"(?<=[a-z]{3})(?=[A-Z])", " "),
    (r"(?<=m3)\s*/\s*J\b", "/year"),  # for Jahr, where a small j is the French jour
    (r"(?<![A-Za-z/])(?:ARS|AUD|CAD|CLP|COP|CZK|DKK|HUF|JPY|KRW|MXN|NOK|NZD|PLN|RON|RUB|SEK|TRY|ZAR)(?![A-Za-z])", "$"),
)
_GLUED_PERIODS = "s|sec|min|h|hr|d|day|wk|week|mo|mon|month|mes|y|yr|year"
"""The periods that a name may run together with an amount, as in `Q_m3yr`."""
_CHARACTERS = (
    (r"\$([^$]*\^[^$]*)\$", r"\1"),  # LaTeX
    (r"(?<![a-z])(?:(?:r|us|au?|ca?|nz)\$|(?:kr|zł|tl|r[mp]?)(?= ?/ ?(?:[km]w|h)))|[€£¥₹]", "$"),
    (r"\$ ?'?000s?(?!\d)", "k$"),
    (r"(?<![a-z])ct(?=[ /_]+[km]wh)", "cent"),
    (r"per cent\b", "%"),
    (r"(?<=[a-z]{3})(?<!k)(?=cfs|mgd)|(?<![a-z])(c)\.(f)\.", r" \1\2"),
    (r"(?:(m)et(?:er|re)|(f)oo(t)) ?\^ ?", r"\1\2\3"),
    (r"10 ?\^ ?[({]?(-?\d+)[)}]?|(?<![\d.])1(?:0|\.0+)?e(?:\+|(-))?0*(\d+)", r" 1e\1\2\3 "),
    (r"(?<![\d.])10([34689]) ?(?=m\^?3)", r" 1e\1 "),  # a power that has lost its superscript
    (r"(?<![\d.])1[,.' ]000(?![\d])|(?<![\d,.])'?000'?s?(?![^\W_])", " 1000 "),
    (r"(?<![a-z])m(?:â3|[?\ufffd]+| 3)(?= ?/)", "m3"),  # m³ in another encoding
    (r"[\^{}]", ""),
    (r"(?<![a-z])(q|[a-z]*flows?)(?=k?cfs|mgd|cms|[kmt]?af\b|mcm|h?m3)", r"\1 "),
    (rf"(?<![a-z])((?:[dghkm]|da)?m3|ft3|[mb]cm|acft|kaf)p?({_GLUED_PERIODS}|a)(?![^\W_])", r"\1/\2"),
    (r"(?<![a-z])x(?= ?\d)", " x "),
    (r"(thousand|[mb]illion)(?=m3|af)", r"\1 "),
)
"""What is put right before a text is cut into words; `_PHRASES` are put right after."""
_PHRASES = (
    (r"(?:cubic|cu) (?:yd|yards?)", "yd3"),
    (r"(?:cubic|cub?) (m|ft)|(m) (?:cubes?|c[uú]bicos?|cubi)|kubik(m)eter|куб (m)", r"\1\2\3\g<4>3"),
    (r"cubic (h)ectomet\w+|cubic (k)(?:m|ilomet\w+)|(h)ect[oó]metros c\w+|cubic (da)m", r"\1\2\3\4m3"),
    (r"cubic de[ck]amet\w+", "dam3"),
    (r"(?:acre|ac) ft", "af"),
    (r"(?:square|sq) (?:km|kilomet\w+)", "km2"),
    (r"(?:square|sq) (?:mi|mile|1e3)", "mi2"),
    (r"(?:square|sq) (m|ft)", r"\g<1>2"),
    (r"m (m3|af|gal|\$)", r"1e6 \1"),
    (r"k (m3|af|ft3|\$)", r"1e3 \1"),
    (r"(?:p u|/ unit)", "pu"),
    (r"/ s -1", "/ s"),
    (r"mc / s", "m3 / s"),
    (r"(?<!/ )s ft", "ft3 / s"),
    (r"(?:l|kg) (?:/ m2|m -2)", "mm"),
    (r"([kmg]w)h / h", r"\1"),
    (r"u / s", "upstream"),
    (r"day / s", "downstream"),
    (r"time step", "step"),
)
_TOKEN = re.compile(r"1e-?\d+|(?<=[^\W\d_])-[12](?!\d)|\d+(?:[.,]\d+)*|[a-z]+\d[a-z]+|[a-zà-ÿ]+\d*|[^\W\d_]+\d*|[/%$]")
_SCALE = re.compile(r"1e-?\d\d?|10+")
_BRACKETS = re.compile(r"[(\[（]((?:[^()\[\]（）]|\([^()]*\))*)[)\]）]")
_LONGEST = 400
_SHORTHAND = re.compile(
    rf"q?[kmgt]?(?:l|mm|af|cf|cm|kg|gal)p?(?:{_GLUED_PERIODS})|[a-z]{{1,2}}g(?:p[dhm]|d)|g(?:p[dhm]|d)"
    rf"|[a-z]*(?:m|ft|yd|mi|in)[23]p?(?:{_GLUED_PERIODS})?|k|l|w|percent|pct|kl|kgal|[ck]cf|tcm|cfm"
)
"""Words that are built as units are, from a prefix, an amount, a power and a period; and some that utilities use."""


class Unit(NamedTuple):
    """A unit as it was written, which need not be one that can be converted."""

    amount: str
    per: str = ""
    scale: float = 1.0

    def __str__(self) -> str:
        name = "/".join(_NAMES.get(part, part) for part in (self.amount, self.per) if part)
        if self.scale == 1:
            return _NAMES.get(name, name)
        power = math.log10(self.scale)
        scale = f"1e{power:.0f}" if power.is_integer() else f"{self.scale:g}"
        return _NAMES.get(f"{scale} {name}", f"{scale} {_NAMES.get(name, name)}")


class Mention(NamedTuple):
    """A unit within a text, and the words on either side of it."""

    unit: Unit
    before: tuple[str, ...]
    after: tuple[str, ...]

    @property
    def is_figure(self) -> bool:
        """Whether the unit measures a number in the text, as in `capacity 520 MW`."""
        return bool(self.before) and self.before[-1][0].isdigit()

    @property
    def is_distinct(self) -> bool:
        """Whether the unit could hardly be an ordinary word or an initial, as `m`, `ha` and `acre` could."""
        amount, per, scale = self.unit
        return bool(per) or (scale != 1 and amount != "$") or amount not in _WORDLIKE


@functools.lru_cache(maxsize=4096)
def unit_words(text: str) -> tuple[str, ...]:
    """The words of a text, with one spelling for each amount, scale and period."""
    text = unicodedata.normalize("NFKC", re.sub("10(⁻?[⁰¹²³⁴-⁹]+)", r"10^\1", text[:_LONGEST]))
    for pattern, plain in _BY_LETTER_CASE:
        text = re.sub(pattern, plain, text)
    text = text.lower()
    for sign, plain in _SIGNS.items():
        text = text.replace(sign, plain)
    for pattern, plain in _CHARACTERS:
        text = re.sub(pattern, plain, text)
    text = " ".join(_WORDS.get(word, word) for word in _TOKEN.findall(text))
    for pattern, plain in _PHRASES:
        text = re.sub(rf"(?<!\S)(?:{pattern})(?!\S)", plain, text)
    return tuple(text.split())


def is_scale(word: str) -> bool:
    """Whether one of `unit_words` is a power of ten."""
    return len(word) < 20 and _SCALE.fullmatch(word) is not None


def may_be_shorthand(word: str) -> bool:
    """Whether a word may be a unit, as `ls` and `afy` may, but is short enough to be a place's initials too."""
    return _SHORTHAND.fullmatch(word.lower()) is not None


def coded_unit(word: str) -> Unit | None:
    """The unit of an agency's parameter code, such as 00060."""
    return parse_unit(_USGS_CODES[word]) if word in _USGS_CODES else None


def is_period(word: str) -> bool:
    """Whether one of `unit_words` is a length of time."""
    return word in _PERIODS


def _per(amount: str, rest: tuple[str, ...]) -> tuple[str, tuple[str, ...]]:
    """What an amount is divided by, as in `/ s`, `s -1` or just `s`; and the words that are left."""
    divisors: list[str] = []
    while rest:
        if rest[0] == "/" and len(rest) > 2 and rest[1].isdecimal() and is_period(rest[2]):
            divisor, rest = f"{rest[1]} {rest[2]}", rest[3:]
        elif rest[0] == "/" and len(rest) > 1:
            divisor, rest = rest[1], rest[2:]
        elif rest[1:2] in (("-1",), ("-2",)) and (is_period(rest[0]) or rest[0] in ("km", "m", "ha")):
            divisor, rest = rest[0], rest[2:]
        elif amount == "$" and (is_period(rest[0]) or rest[0] in _AMOUNTS):
            divisor, rest = rest[0], rest[1 + (rest[1:2] == ("-1",)) :]
        elif not divisors and is_period(rest[0]) and amount not in ("m", "ft", "in"):  # m s.n.m. is no speed
            divisor, rest = rest[0], rest[1:]
        else:
            break
        divisors.append(divisor)
    return "/".join(divisors), rest


def mentions(text: str, least_scale: float = 1000) -> list[Mention]:
    """The units in a text. A smaller number than `least_scale` alone before one is taken for part of a name."""
    words, found, done = unit_words(text), [], 0
    for at, amount in enumerate(words):
        if at < done or amount not in _AMOUNTS:
            continue
        start, scale = at, 1.0
        while start > done and amount != "%":
            back = start - 1 - (words[start - 1] in ("of", "de", "x") and start - 1 > done)
            if not is_scale(words[back]) or words[:back][-2:] == ("1", "/"):
                break
            if words[back].isdecimal() and float(words[back]) < least_scale and scale == 1:
                break
            start, scale = back, scale * float(words[back])
        per, after = _per(amount, words[at + 1 :])
        if len(words) > 1 and (amount == "w" or (amount in ("in", "l") and not per and scale == 1)):
            continue
        found.append(Mention(Unit(amount, per, scale), words[:start], after))
        done = len(words) - len(after)
    return found


def _with_factor(factor: float, unit: Unit | None) -> Unit | None:
    return unit._replace(scale=unit.scale * factor) if unit and 1e-20 < factor < 1e20 else None


def parse_unit(text: str) -> Unit | None:
    """The unit that a text is, with nothing else in it. Any number may stand before it, as in `2.5 hm3`."""
    factor = re.fullmatch(r"\s*(\d+(?:\.\d+)?) +(\D.*)", text[:_LONGEST])
    if factor and not is_scale(unit_words(text)[0]):
        return _with_factor(float(factor[1]), parse_unit(factor[2]))
    found = mentions(text, least_scale=10)
    alone = len(found) == 1 and found[0].before in ((), ("x",), ("in",)) and not found[0].after
    return _with_factor(1.0, found[0].unit) if alone else None


def is_unit(text: str) -> bool:
    """Whether a cell holds a unit and nothing else, as in a row of units."""
    found, words = mentions(text, least_scale=10), unit_words(text)
    if not found:
        return len(words) == 3 and words[1] == "/" and words[2] in ("s", "min", "h", "day")  # such as kg/s
    return len(found) == 1 and not found[0].before and all(word == "x" or is_scale(word) for word in found[0].after)


def brackets(name: str) -> tuple[str, list[str]]:
    """A header without its brackets, and what stands in each."""
    return _BRACKETS.sub(" ", name), _BRACKETS.findall(name)


def bare_name(name: str) -> str:
    """A header without its unit, as in `inflow (cfs)`, `inflow, cfs` or `INFLOW_CFS`."""
    outside, inside = brackets(name)
    if inside:
        return outside.strip()
    words = re.split(r"[\s_,]+", name.strip())
    for count in range(min(len(words) - 1, 5), 0, -1):
        if is_unit(unit := " ".join(words[-count:])) and unit.lower() not in ("in", "l"):
            return " ".join(words[:-count])
    return name
