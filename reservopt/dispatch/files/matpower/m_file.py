"""The matrices in a .m file. It is MATLAB code, which is read as data and never run.

Any statement that is passed over could change the case, so each must be one of these, or the file is refused:

- the `function` line at the top, and `end` or `return` at the bottom;
- a command that only prints, or that clears the workspace before the first matrix;
- one plain matrix of numbers for each of bus, gen and gencost;
- an assignment to something else, which calls only functions that are known to change nothing.
"""

import re
from collections.abc import Iterator

from ....errors import InputError
from ....tables.cells import shown
from .matrices import NAMES, Matrices, Row

_JOINED = "\v"
"""Stands for the end of a line that `...` continues. It counts as a line, and otherwise as a space."""
_BLOCK_MARK = re.compile(r"[ \t]*[%#]([{}])[ \t]*")
_NO_CODE = re.compile(
    r"""(?P<comment>[%#][^\n]*)|(?P<continued>\.\.\.[^\n]*\n?)|(?<![\w)\]}.'])'(?:[^'\n]|'')*'|"[^"\n]*\""""
)
"""Comments, continuations, and text in quotes."""
_BRACKET = re.compile(r"[()\[\]{}]")
_STATEMENT = re.compile(r"[^\s;,][^;,\n]*")
_HEADER = re.compile(r"function\b\s*(?:(?:(?P<struct>\w+)|\[\s*\])\s*=)?\s*[\w.]+\s*(?:\(\s*\))?\s*")
_ASSIGNMENT = re.compile(r"(?P<target>[A-Za-z]\w*(?:\.\w+)*|\[\s*\])(?P<part>\s*[({]\s*[)}](?:\.\w+)*)*\s*=(?!=)")
"""These three are for code that `_outermost` has emptied."""
_MATRIX = re.compile(r"\s*\[([^\[\]]*)\]\s*")
_NUMBER = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf|nan)", re.IGNORECASE)
_NAME = re.compile(r"(?<![\w.])[A-Za-z]\w*")
_CHANGE = re.compile(r"\+\+|--|(?<![=~!<>])=(?!=)")
"""In Octave these change a variable from within an expression."""
_PRINTING = re.compile(r"(?:disp|fprintf|warning)\s*\(\s*\)\s*")
_TIDYING = re.compile(r"(?:clc|clear(?: all)?|close all|format(?: \w+)*)\s*")
_MAPPING = re.compile(r"\bcellfun(?=\s*\(\s*@)")
"""`cellfun` is as harmless as the function that it is given, unless that is named in a text."""
_ENDINGS = ("end", "endfunction", "return")
_COLUMN_NAMES = "define_constants"
"""MATPOWER's script that names the columns, all in capitals."""
_HARMLESS = frozenset(
    {"Inf", "inf", "NaN", "nan", "pi", "eps", "true", "false", "end"}
    | {"abs", "sqrt", "exp", "log", "sin", "cos", "tan", "acos", "min", "max", "sum", "round", "find"}
    | {"floor", "ceil", "fix", "mod", "mean", "atan", "real", "imag", "now", "date", "datestr", "clock", "sprintf"}
    | {"disp", "fprintf", "warning"}
    | {"zeros", "ones", "eye", "repmat", "sparse", "cell", "struct", "size", "length", "numel"}
    | {"num2str", "num2cell"}
    | {"idx_bus", "idx_gen", "idx_brch", "idx_cost", "idx_dcline"}
)
_AS_DATA = "reservopt never runs a .m file, so write the case out with MATPOWER's savecase"


def _line_ends(code: str, start: int = 0, stop: int | None = None) -> int:
    return code.count("\n", start, stop) + code.count(_JOINED, start, stop)


def _without_block_comments(text: str) -> str:
    """The lines between `%{` and `%}` are left empty. Such blocks may lie within each other."""
    lines, depth = [], 0
    for line in text.split("\n"):
        lines.append("" if depth else line)
        if mark := _BLOCK_MARK.fullmatch(line):
            depth = max(depth + (1 if mark[1] == "{" else -1), 0)
    return "\n".join(lines)


def _code(text: str) -> str:
    """The text without its comments, and with nothing between its quotes. The lines keep their numbers."""
    text = _without_block_comments(text.replace(_JOINED, " "))
    return _NO_CODE.sub(lambda found: "" if found["comment"] else _JOINED if found["continued"] else "''", text)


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
    if depth:
        raise InputError(f"line {_line_ends(code, 0, done) + 1}: {code[done - 1]} is never closed; correct it")
    return "".join([*parts, code[done:]])


def _statements(code: str) -> Iterator[tuple[int, str, str]]:
    """The line on which each statement starts, the statement, and its outline, in which the brackets are empty."""
    line, counted = 1, 0
    for found in _STATEMENT.finditer(_outermost(code)):
        line, counted = line + _line_ends(code, counted, found.start()), found.start()
        yield line, code[found.start() : found.end()], found[0]


def _rows(name: str, body: str, line: int) -> list[Row]:
    rows: list[Row] = []
    for text in re.split(r"(?<=[;\n])", body):
        if cells := text.replace(",", " ").replace(";", " ").split():
            place = f"{name} row {len(rows) + 1} (line {line})"
            for cell in cells:
                if not _NUMBER.fullmatch(cell):
                    raise InputError(f"{place}: {shown(cell)} is not a number; correct it")
            rows.append(Row(place, list(map(float, cells))))
        line += _line_ends(text)
    return rows


class _Reader:
    """Takes a file's statements in turn. `struct` names the case; it is empty in version 1, which has no struct."""

    def __init__(self, struct: str) -> None:
        self.struct, self.wanted = struct, {f"{struct}.{name}".removeprefix("."): name for name in NAMES}
        self.found: Matrices = {}
        self.known, self.has_column_names = set(_HARMLESS), False

    def _changes_nothing(self, expression: str) -> bool:
        unknown = set(_NAME.findall(_MAPPING.sub("", expression))) - self.known
        return not _CHANGE.search(expression) and all(self.has_column_names and name.isupper() for name in unknown)

    def take(self, line: int, statement: str, outline: str) -> None:
        if statement.strip() == _COLUMN_NAMES:
            self.has_column_names = True
            return
        if (_TIDYING.fullmatch(outline) and not self.found) or (
            _PRINTING.fullmatch(outline) and self._changes_nothing(statement)
        ):
            return
        foreign = InputError(f"line {line}: {shown(' '.join(statement.split()))} may change the case; {_AS_DATA}")
        if not (assignment := _ASSIGNMENT.match(outline)):
            raise foreign
        left, value = statement[: assignment.end("target")], statement[assignment.end() :]
        index = statement[assignment.end("target") : assignment.end() - 1]
        targets = re.findall(r"[A-Za-z][\w.]*", left)
        begins_empty = not self.found and re.fullmatch(r"\s*(struct\s*(\(\s*\))?|\[\s*\])\s*", value)
        self.known.update(target.partition(".")[0] for target in targets)
        if left in self.wanted and not index.strip() and (name := self.wanted[left]) not in self.found:
            if not (matrix := _MATRIX.fullmatch(value)):
                raise InputError(f"line {line}: {left} is not a plain matrix that ends in ]; {_AS_DATA}")
            self.found[name] = _rows(
                name, matrix[1], line + _line_ends(statement, 0, assignment.end() + matrix.start(1))
            )
            return
        for target in targets:
            whole = target.rstrip(".") == self.struct and not begins_empty
            if whole or any(f"{target}.".startswith(f"{name}.") for name in self.wanted):
                raise InputError(f"line {line}: {target} is changed by code; {_AS_DATA}")
        if not self._changes_nothing(f"{left} {index} {value}"):
            raise foreign


def read_m_file(text: str) -> Matrices:
    """The rows of each matrix among bus, gen and gencost that the file has."""
    statements = list(_statements(code := _code(text)))
    header = _HEADER.fullmatch(statements[0][2]) if statements else None
    while statements and statements[-1][1].strip() in _ENDINGS:
        statements.pop()
    # Without a function that returns one struct, the case is wherever the generators are put.
    owner = re.search(r"(?<![\w.])(?:(\w+)\.)?gen\s*=", code)
    reader = _Reader((header and header["struct"]) or (owner and owner[1]) or "")
    for statement in statements[bool(header) :]:
        reader.take(*statement)
    return reader.found
