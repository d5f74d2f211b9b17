"""A MATPOWER case as the content of a dispatch case file. It is MATLAB code, which is read as data and never run.

The columns are those of its case format, versions 1 and 2.
"""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ..core.model import parse
from ..errors import InputError, located
from ..tables.cells import shown
from ..tables.formats.decoding import decode, read_bytes
from .costs import Cost
from .generator import Generator

SUFFIX = ".m"

_BUS_NUMBER, _BUS_TYPE, _LOAD_MW, _ISOLATED = 0, 1, 2, 4
_AT_BUS, _STATUS, _MAX_MW, _MIN_MW = 0, 7, 8, 9
_MODEL, _COUNT, _FIRST_TERM, _PIECEWISE, _POLYNOMIAL = 0, 3, 4, 1, 2
_LEAST_COLUMNS = {"bus": _LOAD_MW + 1, "gen": _MIN_MW + 1, "gencost": _FIRST_TERM}

_BLOCK_MARK = re.compile(r"[ \t]*[%#]([{}])[ \t]*")
_NO_CODE = re.compile(r"""[%#][^\n]*|(?<![\w)\]}.'])'[^'\n]*'|"[^"\n]*\"""")
"""Comments, and text in quotes."""
_CONTINUATION = re.compile(r"\.\.\.[^\n]*\n")
_BRACKET = re.compile(r"[()\[\]{}]")
_TARGET = r"(?<![\w.])(?P<name>(?:\w+\.)?(?:bus|gencost|gen)|mpc)\b(?!\.\w)"
_ASSIGNMENT = re.compile(_TARGET + r"(?P<part>(?:[ \t.]*[({]\s*[)}])*[ \t]*[-+*/]?)=(?!=)")
_OTHER_CHANGE = re.compile(r"(?P<several>\[\s*\])[ \t]*=(?!=)|\b(?:eval|evalin|evalc|load|run)\b")
"""These two are for code that `_outermost` has emptied."""
_MATRIX = re.compile(r"\s*\[([^\[\]]*)\][ \t]*(?:[;,\n]|$)")
_NUMBER = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf|nan)", re.IGNORECASE)
_AS_DATA = "reservopt never runs a .m file, so write the case out with MATPOWER's savecase"


class _Row(NamedTuple):
    place: str
    values: list[float]


def _cells(body: str, line: int) -> Iterator[tuple[int, list[str]]]:
    """The line on which each row of a matrix starts, and its cells."""
    for text, end in re.findall(r"((?:\.\.\.[^\n]*\n|[^;\n])*)([;\n]|$)", body):
        if cells := re.sub(r"\.\.\.[^\n]*", " ", text).replace(",", " ").split():
            yield line, cells
        line += (text + end).count("\n")


def _rows(name: str, body: str, line: int) -> list[_Row]:
    rows: list[_Row] = []
    for number, (start, cells) in enumerate(_cells(body, line), 1):
        place = f"{name} row {number} (line {start})"
        for cell in cells:
            if not _NUMBER.fullmatch(cell):
                raise InputError(f"{place}: {shown(cell)} is not a number; correct it")
        # Each cost says how long it is, and some writers do not pad the shorter ones.
        needed = len(rows[0].values) if rows and name != "gencost" else max(len(cells), _LEAST_COLUMNS[name])
        if len(cells) != needed:
            raise InputError(f"{place}: has {len(cells)} values, not {needed}; correct it")
        rows.append(_Row(place, list(map(float, cells))))
    return rows


def _lines_only(part: re.Match[str]) -> str:
    """What takes the place of text that is removed, so that the lines keep their numbers."""
    return "\n" * part[0].count("\n")


def _without_block_comments(text: str) -> str:
    """The lines between `%{` and `%}` are left empty. Such blocks may lie within each other."""
    lines, depth = [], 0
    for line in text.split("\n"):
        lines.append("" if depth else line)
        if mark := _BLOCK_MARK.fullmatch(line):
            depth = max(depth + (1 if mark[1] == "{" else -1), 0)
    return "\n".join(lines)


def _outermost(code: str) -> str:
    """The code with spaces in place of all that stands in brackets."""
    parts, depth, done = [], 0, 0
    for bracket in _BRACKET.finditer(code):
        opens = bracket[0] in "([{"
        if opens and not depth:
            parts.append(code[done : (done := bracket.end())])
        depth = max(depth + (1 if opens else -1), 0)
        if not (opens or depth):
            parts.append(" " * (bracket.start() - done))
            done = bracket.start()
    return "".join([*parts, code[done:]])


def _matrices(text: str) -> dict[str, list[_Row]]:
    """The rows of bus, gen and gencost. Code that could change one of them is refused."""
    code, found = _NO_CODE.sub("", _without_block_comments(text)), dict[str, list[_Row]]()
    for struct in set(re.findall(r"\b(\w+)\.gencost\b", code)) - {"mpc"}:
        code = re.sub(rf"\b{struct}\b", "mpc", code)
    code = re.sub(r"(?m)^[ \t]*function\b(.*\.\.\..*\n)*.*|\bmpc *= *struct\b(\(\))? *(?=[;\n])", _lines_only, code)
    bare = _CONTINUATION.sub(lambda found: " " * len(found[0]), _outermost(code))
    for change in _OTHER_CHANGE.finditer(bare):
        if not change["several"] or re.search(_TARGET, code[change.start() : change.end()]):
            line = code.count("\n", 0, change.start()) + 1
            raise InputError(f"line {line}: the case is changed by code; {_AS_DATA}")
    for assignment in _ASSIGNMENT.finditer(bare):
        name, line = assignment["name"].rpartition(".")[2], code.count("\n", 0, assignment.start()) + 1
        matrix = _MATRIX.match(code, assignment.end())
        if name == "mpc" or name in found or assignment["part"].strip():
            raise InputError(f"line {line}: {assignment['name']} is changed by code; {_AS_DATA}")
        if matrix is None:
            raise InputError(f"line {line}: {assignment['name']} is not a plain matrix that ends in ]; {_AS_DATA}")
        found[name] = _rows(name, matrix[1], code.count("\n", 0, matrix.start(1)) + 1)
    for name in _LEAST_COLUMNS:
        if not found.get(name):
            fix = "add the generators' costs" if name == "gencost" else "give a MATPOWER case"
            raise InputError(f"has no rows of mpc.{name}; {fix}")
    return found


def _cost(values: list[float]) -> dict[str, Any]:
    model, count = values[_MODEL], values[_COUNT]
    if model not in (_PIECEWISE, _POLYNOMIAL):
        raise InputError(f"the cost model is {model:g}; write 1 for piecewise linear, or 2 for a polynomial")
    needed = count * (2 if model == _PIECEWISE else 1)
    if not (count.is_integer() and count >= 0 and _FIRST_TERM + needed <= len(values)):
        raise InputError(f"n is {count:g}, but {len(values) - _FIRST_TERM} values follow it; correct it")
    terms = values[_FIRST_TERM : _FIRST_TERM + int(needed)]
    if any(values[_FIRST_TERM + len(terms) :]):
        raise InputError(f"n is {count:g}, but more values follow it; correct it")
    if model == _POLYNOMIAL:
        if any(terms[:-3]):
            raise InputError("the cost has terms above the quadratic; give it as piecewise linear")
        return dict(zip(("constant", "linear", "quadratic"), reversed(terms)))
    points = list(dict.fromkeys(zip(terms[::2], terms[1::2])))
    return (
        {"constant": points[0][1]}
        if len(points) == 1
        else {"mw": [p[0] for p in points], "cost": [p[1] for p in points]}
    )


def _finite(row: _Row, column: int, what: str) -> float:
    if not math.isfinite(row.values[column]):
        raise InputError(f"{row.place}: {what} is {row.values[column]}; give a number")
    return row.values[column]


def _generators(units: list[_Row], costs: list[_Row], isolated: set[float]) -> Iterator[Generator]:
    # A second set of rows holds the costs of reactive power.
    if len(costs) not in (len(units), 2 * len(units)):
        raise InputError(
            f"{costs[-1].place}: is the last of {len(costs)} costs for {len(units)} generators; give one for each"
        )
    for number, (unit, cost) in enumerate(zip(units, costs), 1):
        if _finite(unit, _STATUS, "the status") > 0 and unit.values[_AT_BUS] not in isolated:
            limits = {"min_mw": _finite(unit, _MIN_MW, "Pmin"), "max_mw": _finite(unit, _MAX_MW, "Pmax")}
            with located(cost.place):
                checked = parse(Cost, _cost(cost.values))
            with located(unit.place):
                yield parse(Generator, {"name": f"g{number}", "cost": checked, **limits})


def read_matpower(path: Path) -> tuple[dict[str, Any], list[str]]:
    """Its generators in service, named after their rows, and the sum of its loads; and what there is to report."""
    found = _matrices(decode(read_bytes(path))[0])
    isolated = {bus.values[_BUS_NUMBER] for bus in found["bus"] if bus.values[_BUS_TYPE] == _ISOLATED}
    loads = [_finite(bus, _LOAD_MW, "the load") for bus in found["bus"] if bus.values[_BUS_NUMBER] not in isolated]
    if not (generators := list(_generators(found["gen"], found["gencost"], isolated))):
        raise InputError("has no generator in service; set a status to 1")
    note = f"{path}: the network is ignored: no line has a limit or a loss, and there is no reactive power"
    return {"demand_mw": math.fsum(loads), "generator": generators}, [note]
