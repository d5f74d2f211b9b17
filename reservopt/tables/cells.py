"""What one cell looks like: a value, a sign of a missing value, or a name."""

import re
import unicodedata

_MONTH_NAMES = (
    "january janvier januar jänner enero janeiro gennaio januari январь января 一月",
    "february février februar febrero fevereiro febbraio februari февраль февраля 二月",
    "march mars märz mrz marzo março maart mrt март марта 三月",
    "april avril abril aprile апрель апреля 四月",
    "may mai mayo maio maggio mei май мая 五月",
    "june juin juni junio junho giugno июнь июня 六月",
    "july juillet juli julio julho luglio июль июля 七月",
    "august août agosto augustus август августа 八月",
    "september septembre septiembre setembro settembre сентябрь сентября 九月",
    "october octobre oktober octubre outubro ottobre октябрь октября 十月",
    "november novembre noviembre novembro ноябрь ноября 十一月",
    "december décembre dezember diciembre dezembro dicembre декабрь декабря 十二月",
)
MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, None)
    if name[:length] != "jui"
} | {
    f"{number:0{digits}}{word}": number for number in range(1, 13) for digits in (1, 2) for word in ("月", "月份", "월")
}
THIRDS = {"上旬": 1, "中旬": 11, "下旬": 21}
"""The day on which each third of a month begins."""
ZONE_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2},
    **{"eet": 2, "eest": 3, "nst": -3.5, "ndt": -2.5, "ast": -4, "adt": -3, "est": -5, "edt": -4, "cst": -6},
    **{"cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "akst": -9, "akdt": -8, "hst": -10, "acst": 9.5},
    **{"acdt": 10.5, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
}
"""Hours ahead of UTC. Only the change within a file counts, so it does no harm that CST is also China's time."""

YEAR = frozenset(("year", "yr", "yyyy", "yy", "año", "ano", "anno", "année", "annee", "jahr", "год", "年", "年份"))
MONTH = frozenset(("month", "mon", "mo", "mm", "mes", "mês", "mese", "mois", "monat", "месяц", "月", "月份"))
DAY = frozenset(("day", "dy", "dd", "día", "dia", "giorno", "jour", "tag", "день", "日"))
CLOCK = frozenset(("hour", "hr", "hh", "time", "hora", "heure", "stunde", "zeit", "uhrzeit", "时"))
DATE = frozenset("date dates datetime timestamp stamp datum fecha yyyymm yyyymmdd дата 日期".split())  # noqa: SIM905
COUNTER = frozenset(("step", "t", "period", "index", "no", "n", "week", "timestep", "time step", "row"))
WATER_YEAR = frozenset(("water year", "wateryear", "wy", "hydrological year"))
MINUTE = frozenset(("minute", "mi", "分"))
THIRD = frozenset(("旬", "dekad", "dekade", "decade", "decena", "xun"))
DAY_OF_YEAR = frozenset(("doy", "jday", "yday", "day of year", "dayofyear", "julian day"))
TIME_NAMES = YEAR | MONTH | DAY | CLOCK | DATE | COUNTER | WATER_YEAR
UNIT_NAMES = frozenset(
    ("unit", "units", "uom", "einheit", "unidad", "unidades", "unidade", "unité", "unite", "unità", "enhet", "单位")
)
SUBJECTS = [
    frozenset(words.split())
    for words in (
        "flow flows inflow inflows outflow outflows discharge streamflow runoff release releases demand q",
        "storage capacity contents",
        "level levels stage elevation elev height altitude",
        "evaporation evap rain rainfall precipitation",
        "area surface",
    )
]
"""What columns measure, each by its names."""
MEASURED = frozenset(("volume", "volumes", "vol", "load", "power", "price")).union(*SUBJECTS)
UNCALCULATED = "=formula with no stored value"
"""What stands for such a cell of a workbook, so that it never passes for an empty one."""

_MISSING = re.compile(r"|n/?a|n\.[ad]\.?|nd|-?nan|<na>|null|none|missing|m|[-\u2013\u2014.*?]+|#[\w/]+[!?]|#n/[ad]|#nv")
_TOTAL = re.compile(r"(?:grand |sub ?)?(?:totals?|totale|sum|summe|suma|gesamt|合计)(?: \w+)?")
_STATISTIC = re.compile(r"(?:annual )?(?:mean|average|avg|median|min|max|minimum|maximum|count|std|stdev)")
_NUMBER = re.compile(
    r"[-+\u2212\u2013]?(?:\d+(?:[.,]\d*)?|[.,]\d+|\d{1,3}(?:[.,'\u2019\s]\d{2,3})*[.,'\u2019\s]\d{3}(?:[.,]\d*)?)"
    r"(?:[ed][-+]?\d+)?",
    re.IGNORECASE,
)
_ZONE = rf"(?:utc|gmt)[-+]\d\d?(?::?\d\d)?|[-+]\d\d(?::?\d\d)?|\(?(?:{'|'.join(ZONE_HOURS)})\)?"
CLOCK_TIME = r"(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]\.?m\.?)? ?" + f"({_ZONE})?"
INTERVAL = re.compile(r" ?[\u2013\u2014~] ?| (?:--?|to|bis|/) |(?<=[\dz])(?:/|--?)(?=\d{4}-\d\d-|\d\d\.\d\d\.\d{4})")
"""What stands between the start and the end of an interval."""
_HOURS = re.compile(r"\d\d?(?::\d\d){0,2}\s?[-\u2013]\s?\d\d?(?::\d\d){0,2}")
_COMPACT_DATE = re.compile(r"(?:1[89]|2[01])\d\d(?:0[1-9]|1[0-2])(?:[0-3]\d(?:[0-2]\d(?:[0-5]\d){0,2})?)?")
_DATE = re.compile(
    rf"(?:\d{{1,4}}(?:[-/.m年月] ?\d{{1,4}}){{1,2}}[.月日]?(?:(?:t|,? +){CLOCK_TIME})?|{CLOCK_TIME}"
    r"|[12]\d{7}[t /_-]\d\d(?::?\d\d){0,2}z?|\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[t _]\d\d?(?:[h.]?\d\d|h)?"
    r"(?: ?[-\u2013] ?\d\d?h?)?"
    rf"|(?:\d{{2,4}}年)?\d\d?月(?:{'|'.join(THIRDS)})?|[12]\d{{3}}[- ]?q[1-4]|q[1-4][-/ ][12]\d{{3}})",
    re.IGNORECASE,
)
_NAMED_DATE = re.compile(
    rf"(?:[a-z]{{3,9}},? )??(?:\d{{1,4}}(?:st|nd|rd|th)?[-/. ]{{0,2}})?([^\W\d_]{{3,10}})"
    rf"(?:[-/.,' ]{{1,2}}\d{{1,4}}(?:st|nd|rd|th)?|\d{{2}}|\d{{4}}){{0,2}}\.?(?:,? {CLOCK_TIME})?"
)


def key(name: str) -> str:
    """A name without its letter case, spacing and punctuation."""
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", name).casefold()))


def words_of(text: str) -> set[str]:
    """The words of a name or a note, which `siteName` has two of."""
    return set(key(re.sub("(?<=[a-z])(?=[A-Z])", " ", text)).split())


def is_missing(cell: str) -> bool:
    """Whether a cell is empty or says that there is no value."""
    return _MISSING.fullmatch(cell.lower()) is not None


def is_statistic(cell: str, totals_only: bool = False) -> bool:
    """Whether a cell labels a total, or else a mean or the like."""
    return bool(_TOTAL.fullmatch(key(cell)) or (not totals_only and _STATISTIC.fullmatch(key(cell))))


def is_number(cell: str) -> bool:
    """Whether a cell is a number in some country's spelling."""
    return len(cell) < 400 and _NUMBER.fullmatch(cell) is not None


def is_date(cell: str) -> bool:
    """Whether a cell is a date, a month or a time of day, and cannot be a number."""
    if len(cell) > 80 or is_number(cell):
        return False
    text = cell.lower()
    if (named := _NAMED_DATE.fullmatch(text)) and named[1] in MONTHS:
        return True
    if _DATE.fullmatch(text) or is_hours(text):
        return True
    ends = INTERVAL.split(text, maxsplit=1)
    return len(ends) == 2 and all(map(is_date, ends))


def is_hours(cell: str) -> bool:
    """Whether a cell could be a span of the day, such as `06 - 07` or `06:00-06:15`."""
    return _HOURS.fullmatch(cell) is not None


def is_compact_date(cell: str) -> bool:
    """Whether a number could be a date, from 202001 to 20200131063000."""
    return _COMPACT_DATE.fullmatch(cell) is not None


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a date."""
    return is_number(cell) or is_date(cell)


def shown(cell: str) -> str:
    """A cell as a message quotes it."""
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")
